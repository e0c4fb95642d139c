// The posterior under the layered prior: its chart, and then the decoupled apparatus.
#pragma once

#include "rhobar/posterior/decoupling.hpp"
#include "rhobar/state/channel/layered_chart.hpp"

namespace rhobar {

// The chart is a LayeredChart or a LayeredChannelChart.
template <class C>
class LayeredPosterior final : public SphereView {
 public:
  // Any draw near the posterior serves as `centre`, which only shapes the coordinates.
  LayeredPosterior(Target target, C chart, const Draw& centre)
      : target_(std::move(target)), chart_(std::move(chart)), decoupling_(target_, centre) {}
  LayeredPosterior(const LayeredPosterior&) = delete;  // The target points into the chart.

  Index size() const override { return chart_.size() + target_.layout().size(); }
  Index row_size() const override { return target_.row_size(chart_.state()); }
  void write_last_row(double* row) const override { target_.write_last_row(row); }
  const std::vector<Span>& spheres() const override { return chart_.spheres(); }

  RHOBAR_HOT double operator()(const Vector& x, Vector& gradient) override {
    double* rest = gradient.data() + chart_.size();
    double value = move_to(x);
    value += power_ * target_.log_likelihood(chart_.state(), rest);
    if (power_ != 1) temper(rest);
    value += target_.log_prior(rest);
    Logit::pull_back(target_.layout(), target_.values(), rest);
    decoupling_.pull_back(rest, target_.state_slope());
    return value + chart_.pull_back(target_.state_slope(), gradient.data());
  }

  Draw draw_at(const Vector& x) override {
    move_to(x);
    return {chart_.state().hermitian(), target_.all_values()};
  }

  Vector coordinates_of(const Draw& draw) override {
    Random random(0, 0);
    return start_at(draw, random);
  }

  Vector start_at(const Draw& draw, Random& random) override {
    Vector logits = draw.apparatus;
    Logit::to_coordinates(target_.layout(), logits.data());
    if constexpr (std::same_as<C, LayeredChart>) {
      return joined(Peeling(chart_, draw.rho, random).coordinates(),
                    decoupling_.coordinates_of(logits, Planar(draw.rho)));
    } else {
      const Vector x = chart_.start_at(draw.rho, random);
      chart_.set_coordinates(x.data());
      return joined(x, decoupling_.coordinates_of(logits, chart_.state()));
    }
  }

  void set_power(double power) override { power_ = power; }
  Index loaded() const override { return std::ssize(chart_.layers()); }
  RHOBAR_HOT const Vector& loads(const Vector& x) override { return chart_.loads_at(x.data()); }
  RHOBAR_HOT void pull_back_loads(const Vector& x, const Vector& slopes,
                                  Vector& gradient) override {
    chart_.pull_back_loads(x.data(), slopes.data(), gradient.data());
  }

 private:
  void temper(double* gradient) {
    target_.state_slope().values() *= power_;
    for (Index i = 0; i < target_.layout().size(); ++i) gradient[i] *= power_;
  }

  // Returns the logarithm of the transform's Jacobian.
  RHOBAR_HOT double move_to(const Vector& x) {
    chart_.set_coordinates(x.data());
    decoupling_.to_logits(x.data() + chart_.size(), chart_.state(), target_.values());
    return Logit::to_values(target_.layout(), target_.values());
  }

  Target target_;
  C chart_;
  Decoupling decoupling_;
  double power_ = 1;
};

}  // namespace rhobar
