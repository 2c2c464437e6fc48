//! Normal noise with the same bits on every machine.
//!
//! `rand_distr` takes `exp` and `ln` from the system's C library, whose last bit varies. This is the same
//! ziggurat method (Marsaglia and Tsang) on the `libm` crate, and uses the generator's words in the same way.

use std::sync::LazyLock;

use rand::distr::{Distribution, Open01};
use rand::{Rng, RngExt};

const LAYERS: usize = 256;
/// Where the lowest layer gives way to the tail, and the area that each layer then has.
const TAIL_START: f64 = 3.654_152_885_361_009;
const LAYER_AREA: f64 = 0.004_928_673_233_99;

/// The normal distribution of mean 0 and standard deviation 1.
#[derive(Clone, Copy)]
pub(crate) struct StandardNormal;

/// A corner of the stack of equal rectangles that covers the bell.
#[derive(Clone, Copy, Default)]
struct Corner {
    x: f64,
    height: f64,
}

static CORNERS: LazyLock<[Corner; LAYERS + 1]> = LazyLock::new(|| {
    let at = |x| Corner { x, height: bell(x) };
    let mut corners = [at(0.0); LAYERS + 1];
    (corners[0], corners[1]) = (at(LAYER_AREA / bell(TAIL_START)), at(TAIL_START));
    for layer in 2..LAYERS {
        let below = corners[layer - 1];
        corners[layer] = at((-2.0 * libm::log(LAYER_AREA / below.x + below.height)).sqrt());
    }
    corners
});

fn bell(x: f64) -> f64 {
    libm::exp(-x * x / 2.0)
}

impl Distribution<f64> for StandardNormal {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        loop {
            let word = rng.next_u64();
            let layer = word as usize % LAYERS;
            let (lower, upper) = (CORNERS[layer], CORNERS[layer + 1]);
            // The top 52 bits, as a number from -1 to 1.
            let x = (f64::from_bits(2_f64.to_bits() | word >> 12) - 3.0) * lower.x;
            if x.abs() < upper.x {
                return x;
            } else if layer == 0 {
                return tail(rng).copysign(x);
            } else if upper.height + (lower.height - upper.height) * rng.random::<f64>() < bell(x) {
                return x;
            }
        }
    }
}

fn tail<R: Rng + ?Sized>(rng: &mut R) -> f64 {
    loop {
        let mut exponential = || -libm::log(rng.sample(Open01));
        let beyond = exponential() / TAIL_START;
        if 2.0 * exponential() >= beyond * beyond {
            return TAIL_START + beyond;
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_pcg::Pcg64;

    use super::*;

    #[test]
    fn a_seed_gives_the_draws_of_rand_distr_tails_included() {
        let [mut ours, mut theirs] = [7; 2].map(Pcg64::seed_from_u64);
        let mut in_tail = 0;
        for _ in 0..200_000 {
            let (found, expected): (f64, f64) =
                (ours.sample(StandardNormal), theirs.sample(rand_distr::StandardNormal));
            assert!((found - expected).abs() < 1e-12, "{found} for {expected}");
            in_tail += u32::from(found.abs() > TAIL_START);
        }
        assert!(in_tail > 20);
    }
}
