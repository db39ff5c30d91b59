"""Ways to break the virtual rig, for the `tamper` fixture."""

from rig.virtual.wires import open_input


def loose(channel):
    return lambda bench: bench.scope.probes.update({channel: open_input})


def misadjusted(channel, gain):
    return lambda bench: setattr(bench.generator.outputs[channel], "gain", gain)


def cut(channel):
    return misadjusted(channel, 0.0)


def stuck(board, relay):
    return lambda bench: setattr(bench.rack.boards[board].contacts[relay], "set", lambda *_: None)


def dead(board, *inputs):
    return lambda bench: bench.rack.boards[board].inputs.update(dict.fromkeys(inputs, bool))
