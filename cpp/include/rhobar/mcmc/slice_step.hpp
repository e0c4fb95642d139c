// One slice-sampling update along a line, by stepping out and shrinking.
// Neal, Annals of Statistics 31, 705 (2003).
#pragma once

#include "rhobar/mcmc/density.hpp"
#include "rhobar/numeric/random.hpp"

namespace rhobar {

struct LinePoint {
  double position, log_density;
};

// The last call of `log_density` is at the point returned. A cyclic line is given no bounds,
// and its interval grows to one period at most.
template <class Line>
LinePoint slice_step(Line log_density, LinePoint start, double width, Range range, Random& random) {
  // A slice can cover a whole circle, so stepping out needs a limit. Splitting that limit at
  // random between the two sides keeps the update reversible.
  int most_steps = 64;
  if (range.cyclic) {
    most_steps =
        static_cast<int>(std::clamp<double>((range.upper - range.lower) / width, 1, most_steps));
    range = {};
  }
  const double level = start.log_density - random.exponential();
  double left = start.position - width * random.uniform(), right = left + width;
  int left_steps = static_cast<int>(most_steps * random.uniform());
  int right_steps = most_steps - 1 - left_steps;
  while (left_steps-- > 0 && left > range.lower && log_density(left) > level) left -= width;
  while (right_steps-- > 0 && right < range.upper && log_density(right) > level) right += width;
  left = std::max(left, range.lower);
  right = std::min(right, range.upper);

  // Enough halvings to reach the start from any width: only a NaN density uses them up.
  for (int attempt = 0; attempt < 200; ++attempt) {
    const double position = left + (right - left) * random.uniform();
    const double value = log_density(position);
    if (value > level && value < kInfinity) return {position, value};
    (position < start.position ? left : right) = position;
  }
  return {start.position, log_density(start.position)};
}

// Widths follow the size of recent moves during warm-up, and are frozen after it.
inline double tuned_width(double width, double move) {
  return std::max(0.8 * width + 0.2 * 3.5 * std::abs(move), 1e-14);
}

}  // namespace rhobar
