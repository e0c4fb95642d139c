// The posterior in coordinates that straighten the ridges of weakly constraining data: a flat
// chart, and for an unknown with a reach, such as an efficiency, the logarithm of their product.
// The counts fix that product even when they fix neither factor.
#pragma once

#include "rhobar/parameters/transforms.hpp"
#include "rhobar/posterior/target.hpp"

namespace rhobar {

struct PlacedReach {
  Index entry;  // In the layout.
  Reach reach;
};

inline std::vector<PlacedReach> reaches_of(const Apparatus& apparatus, const Model& model) {
  std::vector<PlacedReach> all;
  for (const auto& [term, span] : apparatus.terms()) {
    Index entry = span.first;
    for (Reach& reach : term->reaches(model)) all.push_back({entry++, std::move(reach)});
  }
  return all;
}

template <FlatChart C>
class RidgePosterior final : public ChartedView<PlainView, C> {
  using Base = ChartedView<PlainView, C>;
  using Base::chart_, Base::target_;

 public:
  RidgePosterior(Target target, C chart, std::vector<PlacedReach> reaches)
      : Base(std::move(target), std::move(chart)),
        reaches_(std::move(reaches)),
        log_reaches_(Vector::Constant(round_up(std::ssize(reaches_), kLanes), 0)),
        power_(target_.determinant_power()) {}

  RHOBAR_HOT double operator()(const Vector& x) override {
    const double log_jacobian = move_to(x);
    if (log_jacobian == -kInfinity) return log_jacobian;
    return target_.log_likelihood(chart_.state()) + log_jacobian +
           target_.log_shape(chart_.state()) + power_ * chart_.log_determinant() +
           target_.log_prior();
  }

  Draw draw_at(const Vector& x) override {
    move_to(x);
    return this->last_draw();
  }

  Vector coordinates_of(const Draw& draw) override {
    Vector x = this->template coordinates_through<Logarithmic>(draw);
    add_log_reaches(1, x.data() + chart_.size());
    return x;
  }

 private:
  // For the marginals that the chart last saw.
  void add_log_reaches(double sign, double* entries) {
    for (Index i = 0; i < std::ssize(reaches_); ++i) {
      const auto& [party, effect, reference] = reaches_[i].reach;
      const ComplexMatrix& marginal = chart_.marginal(party);
      double reached = 0, against = 0;
      for (Index k = 0; k < marginal.size(); ++k) {
        reached += (marginal(k) * std::conj(effect(k))).real();
        against += (marginal(k) * std::conj(reference(k))).real();
      }
      log_reaches_[i] = reached / against > 0 ? reached / against : kNaN;
    }
    for (Index i = 0; i < log_reaches_.size(); i += kLanes) {
      lanes_at(&log_reaches_[i]) = log_of_positive(lanes_at(&log_reaches_[i]).max(1e-300));
    }
    for (Index i = 0; i < std::ssize(reaches_); ++i)
      entries[reaches_[i].entry] += sign * log_reaches_[i];
  }

  // Returns the logarithm of the Jacobian, or −∞ beyond a wall.
  RHOBAR_HOT double move_to(const Vector& x) {
    if (!chart_.set_coordinates(x.data())) return -kInfinity;
    target_.set_values(x.data() + chart_.size());
    add_log_reaches(-1, target_.values());
    return Logarithmic::to_values(target_.layout(), target_.values());
  }

  std::vector<PlacedReach> reaches_;
  Vector log_reaches_;
  double power_;
};

}  // namespace rhobar
