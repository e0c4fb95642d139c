// Slice sampling round an ellipse, which moves along many axes at once for a few evaluations if the
// density is nearly a standard normal in them. Murray, Adams and MacKay, AISTATS 13, 541 (2010).
#pragma once

#include "rhobar/mcmc/slice_step.hpp"
#include "rhobar/numeric/padded_matrix.hpp"

namespace rhobar {

class Ellipse {
 public:
  // `duals` has a row for each axis, which gives a point's distance along it from `centre`.
  Ellipse(Vector centre, Vector periods, const Matrix& axes, const Matrix& duals)
      : centre_(std::move(centre)),
        periods_(std::move(periods)),
        axes_(axes),
        duals_(duals),
        offset_(centre_),
        inward_(centre_),
        across_(centre_),
        distances_(axes.cols()),
        draw_(axes.cols()) {}

  // Moves `position`, and returns the log density there, which is also the last to be evaluated.
  template <class Density>
  double step(Density log_density, Vector& position, double here, Vector& proposal,
              Random& random) {
    const Index size = position.size();
    for (Index k = 0; k < size; ++k) {
      offset_[k] = position[k] - centre_[k];
      if (periods_[k] < kInfinity) offset_[k] = std::remainder(offset_[k], periods_[k]);
    }
    duals_.multiply(offset_.data(), distances_.data());
    random.fill_normal(draw_.data(), draw_.size());
    axes_.multiply(distances_.data(), inward_.data());
    axes_.multiply(draw_.data(), across_.data());
    const double own = dot(distances_, distances_), mixed = dot(distances_, draw_),
                 drawn = dot(draw_, draw_);
    double value = here;
    // The density over the normal one. Cyclic coordinates keep to the turn about the centre.
    const auto ratio = [&](double angle) {
      const double cosine = std::cos(angle), sine = std::sin(angle);
      std::copy_n(position.data(), size, proposal.data());
      add_multiple(cosine - 1, inward_.data(), size, proposal.data());
      add_multiple(sine, across_.data(), size, proposal.data());
      for (Index k = 0; k < size; ++k) {
        if (2 * std::abs(offset_[k] + (proposal[k] - position[k])) > periods_[k]) return -kInfinity;
      }
      value = log_density(proposal);
      return value +
             0.5 * (cosine * cosine * own + 2 * cosine * sine * mixed + sine * sine * drawn);
    };
    constexpr double kPi = std::numbers::pi;
    slice_step(ratio, {0, here + 0.5 * own}, 2 * kPi, {-kPi, kPi, true}, random);
    position.swap(proposal);
    return value;
  }

 private:
  Vector centre_, periods_;
  PaddedMatrix<double> axes_, duals_;
  Vector offset_, inward_, across_, distances_, draw_;
};

}  // namespace rhobar
