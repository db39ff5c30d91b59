"""railrig: a hardware-in-the-loop test rig controller for railway signalling equipment."""
