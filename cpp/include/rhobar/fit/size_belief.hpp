// What the counts say of a fault's size, whose prior is log-normal about a typical one.
#pragma once

#include <functional>
#include <numbers>

#include "rhobar/fit/arrow.hpp"
#include "rhobar/run/tuning.hpp"

namespace rhobar {

struct SizeBelief {
  double centre = 0, spread = 0;  // The geometric mean, and the deviation of the logarithm.
  double mean_square = 0;
  double log_evidence = 0;  // The likelihood's mean over the prior.
  double cost = 0;          // How far that lies below the likelihood at the centre.

  static SizeBelief known(double size) { return {size, 0, size * size}; }

  // On a coarse grid, and then on a finer one where the weight lies.
  static SizeBelief of(double typical, const std::function<double(double)>& log_likelihood) {
    constexpr Index kPoints = 32;
    constexpr double kNegligible = 10;
    const double width = kRunTuning.weighing.size_spread;
    double low = -7 * width, step = 14 * width / (kPoints - 1), most = 0;
    Vector joint(kPoints);
    for (const bool is_fine : {false, true}) {
      if (is_fine) {
        Index first = 0, last = kPoints - 1;
        while (first < last && joint[first] < most - kNegligible) ++first;
        while (last > first && joint[last] < most - kNegligible) --last;
        low += (first - 1) * step;
        step *= (last - first + 2.0) / (kPoints - 1);
      }
      for (Index k = 0; k < kPoints; ++k) {
        const double x = low + k * step;
        joint[k] = log_likelihood(typical * std::exp(x)) - 0.5 * x * x / (width * width);
      }
      most = *std::max_element(joint.data(), joint.data() + kPoints);
    }
    double total = 0, first = 0, second = 0, squares = 0;
    for (Index k = 0; k < kPoints; ++k) {
      const double x = low + k * step, weight = std::exp(joint[k] - most);
      total += weight, first += weight * x, second += weight * x * x;
      squares += weight * std::exp(2 * x);
    }
    const double mean = first / total, centre = typical * std::exp(mean);
    const double evidence =
        most + std::log(total * step / (width * std::sqrt(2 * std::numbers::pi)));
    return {centre, std::sqrt(std::max(second / total - mean * mean, 0.0)),
            typical * typical * squares / total, evidence, log_likelihood(centre) - evidence};
  }

  // For a log-likelihood Σ pull × z − ½ information × z², with each z standard normal at the size
  // `unit`. The evidence is against a size of zero.
  static SizeBelief of(double typical, double unit, const Vector& information,
                       const Vector& pulls) {
    return of(typical, [&](double size) {
      const double square = size * size / (unit * unit);
      double sum = 0;
      for (Index i = 0; i < pulls.size(); ++i) {
        const double ratio = 1 + square * std::max(information[i], 0.0);
        sum += square * pulls[i] * pulls[i] / ratio - std::log(ratio);
      }
      return sum / 2;
    });
  }
};

}  // namespace rhobar
