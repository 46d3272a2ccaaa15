//! Finds the top of a likelihood in one or two parameters. Each function gives a height, and what goes with it.

use crate::numeric::roots;

const SCAN: usize = 32;
const MOST_STEPS: usize = 200;

fn depth(height: f64) -> f64 {
    if height.is_finite() { -height } else { f64::INFINITY }
}

/// Scans the range, since there may be several tops, and then closes in on the highest.
pub fn best_on_line<T>((low, high): (f64, f64), f: impl Fn(f64) -> (f64, T)) -> T {
    let at = |i: usize| low + (high - low) * i.min(SCAN) as f64 / SCAN as f64;
    let scanned = (0..=SCAN).map(|i| (i, depth(f(at(i)).0)));
    let (best, deepest) = scanned.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    let polished = roots::minimum(|x| depth(f(x).0), at(best.saturating_sub(1)), at(best + 1), 1e-8);
    f(if polished.1 < deepest { polished.0 } else { at(best) }).1
}

/// The Nelder–Mead simplex method from each start, with first moves of the size of `steps`.
pub fn best_in_plane<T>(
    ranges: [(f64, f64); 2],
    starts: &[[f64; 2]],
    steps: [f64; 2],
    f: impl Fn([f64; 2]) -> (f64, T),
) -> T {
    let inside = |point: [f64; 2]| [0, 1].map(|i| point[i].clamp(ranges[i].0, ranges[i].1));
    let corner = |point: [f64; 2]| (point, depth(f(inside(point)).0));
    let between = |from: [f64; 2], to: [f64; 2], share: f64| [0, 1].map(|i| from[i] + share * (to[i] - from[i]));
    let descend = |&start: &[f64; 2]| {
        let [x, y] = inside(start);
        let mut corners = [[x, y], [x - steps[0], y], [x, y - steps[1]]].map(corner);
        for _ in 0..MOST_STEPS {
            corners.sort_by(|a, b| a.1.total_cmp(&b.1));
            let [best, middle, worst] = corners;
            if worst.1 - best.1 < 1e-12 {
                break;
            }
            let moved = |share| corner(between(worst.0, between(best.0, middle.0, 0.5), share));
            let better = |a: ([f64; 2], f64), b: ([f64; 2], f64)| if b.1 < a.1 { b } else { a };
            corners[2] = match moved(2.0) {
                reflected if reflected.1 < best.1 => better(reflected, moved(3.0)),
                reflected if reflected.1 < middle.1 => reflected,
                reflected => better(reflected, moved(if reflected.1 < worst.1 { 1.5 } else { 0.5 })),
            };
            if corners[2].1 >= worst.1 {
                corners = [best, corner(between(best.0, middle.0, 0.5)), corner(between(best.0, worst.0, 0.5))];
            }
        }
        corners
    };
    let best = starts.iter().flat_map(descend).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    f(inside(best.0)).1
}
