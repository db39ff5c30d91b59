#include "relay.h"

#define TONE_PRESENT_HZ 2.5f

/* No track gives this much; a scope's out-of-range code does. */
#define OVERLOAD_V 1000.0f

/* True FM has no AM. One spur beside a bare carrier has as much AM as FM. */
#define MAX_AM_PER_FM 0.4f

/* True FM has a flat envelope, and noise a ripple of 0.46. The limit for staying up is wider, so
   that the click of interference being switched on does not drop the relay. */
#define PICKUP_RIPPLE 0.09f
#define DROP_RIPPLE 0.25f

/* A jump in the carrier's phase reads as a tone while it is in the tone window. A large one dents
   the envelope, and has all but left the window once the envelope has been flat for SETTLE_S.
   A small one does not read as a tone for as long as PROVE_S. */
#define SETTLE_S 0.120
#define PROVE_S 0.100

void rx_relay_init(rx_relay *self, double pickup_v, double drop_v, double point_rate_hz)
{
    *self = (rx_relay){
        .pickup_v = pickup_v,
        .drop_v = drop_v,
        .settle_points = (int)(SETTLE_S * point_rate_hz + 0.5),
        .prove_points = (int)(PROVE_S * point_rate_hz + 0.5),
    };
    self->settle_left = self->settle_points;
    self->prove_left = self->prove_points;
}

static int count_down(int points)
{
    return points > 0 ? points - 1 : 0;
}

bool rx_relay_step(rx_relay *self, const rx_reading *reading)
{
    /* The hysteresis belongs to the level alone: a drop for another reason does not reset it. */
    self->level_high = reading->level_v >= (self->level_high ? self->drop_v : self->pickup_v);
    const bool tone =
        reading->fm_hz > TONE_PRESENT_HZ && reading->am_hz < MAX_AM_PER_FM * reading->fm_hz;

    const bool flat = reading->ripple < PICKUP_RIPPLE;
    self->settle_left = flat ? count_down(self->settle_left) : self->settle_points;
    /* The waits overlap: until the envelope has settled, a missing tone reading means nothing. */
    const bool settled = self->settle_left == 0;
    self->prove_left = tone || !settled ? count_down(self->prove_left) : self->prove_points;

    const bool valid = self->level_high && tone && reading->ripple < DROP_RIPPLE &&
                       reading->level_v < OVERLOAD_V;
    self->up = valid && (self->up || (settled && self->prove_left == 0));
    return self->up;
}
