#include "relay.h"

#define TONE_PRESENT_HZ 2.5f

/* No track gives this much; a scope's out-of-range code does. */
#define OVERLOAD_V 1000.0f

/* A strong signal beside the channel leaks into it. A message moves the mean by under 10 Hz. */
#define MAX_OFFSET_HZ 20.0f

/* True FM has no AM. One spur beside a bare carrier has as much AM as FM. */
#define MAX_AM_PER_FM 0.5f

/* True FM has a flat envelope, and noise a ripple of 0.46. The limit for staying up is wider, so
   that the click of interference being switched on does not drop the relay. */
#define PICKUP_RIPPLE 0.09f
#define DROP_RIPPLE 0.25f

/* A jump in a bare carrier's phase reads as a tone while it is in the long window. It has left the
   short window once the envelope has been flat for SETTLE_S and the tone read for PROVE_S. So a
   prompt pick-up needs a strong tone that is in the short window too, where the message can hide
   half of it. Any other tone must outlast the long window. */
#define SETTLE_S 0.120
#define PROVE_S 0.100
#define TONE_STRONG_HZ 4.0f
#define TONE_RECENT_HZ 2.0f
#define PROVE_WEAK_S 0.256

static rx_wait new_wait(double points)
{
    const int whole = (int)(points + 0.5);
    return (rx_wait){whole, whole};
}

static inline bool has_held(rx_wait *wait, bool condition)
{
    wait->left = condition ? wait->left - (wait->left > 0) : wait->points;
    return wait->left == 0;
}

void rx_relay_init(rx_relay *self, double pickup_v, double drop_v, double point_rate_hz)
{
    *self = (rx_relay){
        .pickup_v = pickup_v,
        .drop_v = drop_v,
        .settle = new_wait(SETTLE_S * point_rate_hz),
        .prove = new_wait(PROVE_S * point_rate_hz),
        .prove_weak = new_wait(PROVE_WEAK_S * point_rate_hz),
    };
}

void rx_relay_drive(rx_relay *self, const rx_readings *readings, unsigned char *restrict up)
{
    for (size_t i = 0; i < readings->count; i++) {
        const float level_v = readings->level_v[i], ripple = readings->ripple[i];
        const float fm_hz = readings->fm_hz[i], am_hz = readings->am_hz[i];

        /* The hysteresis is the level's alone: a drop for another reason does not reset it. */
        self->level_high = level_v >= (self->level_high ? self->drop_v : self->pickup_v);
        const bool tone = fm_hz > TONE_PRESENT_HZ && am_hz < MAX_AM_PER_FM * fm_hz;
        const bool valid = self->level_high && level_v < OVERLOAD_V && tone &&
                           ripple < DROP_RIPPLE && readings->offset_hz[i] < MAX_OFFSET_HZ;

        const bool settled = has_held(&self->settle, ripple < PICKUP_RIPPLE);
        /* These two waits overlap: until the envelope has settled, a missing tone means nothing. */
        const bool proved = has_held(&self->prove, tone || !settled) && fm_hz > TONE_STRONG_HZ &&
                            readings->recent_fm_hz[i] > TONE_RECENT_HZ;
        const bool proved_weak = has_held(&self->prove_weak, tone);

        self->up = valid && (self->up || (settled && (proved || proved_weak)));
        up[i] = self->up;
    }
}
