// The likelihood and the priors, at a chart's state and the plain values of the other unknowns.
// Every view is a chart and a transform laid over one of these.
#pragma once

#include "rhobar/likelihood/likelihood.hpp"
#include "rhobar/posterior/views.hpp"
#include "rhobar/state/channel/trace_preserving.hpp"
#include "rhobar/state/chart.hpp"
#include "rhobar/state/prior.hpp"

namespace rhobar {

class Target {
 public:
  // The prior's blocks follow the apparatus's in the layout, which must outlive this. With a
  // `channel`, the chart's state is made to preserve the trace, and the likelihood has its tether.
  Target(const Likelihood& likelihood, std::unique_ptr<StatePrior> prior, const Layout& layout,
         std::optional<TracePreserving> channel)
      : likelihood_(likelihood),
        prior_(std::move(prior)),
        channel_(std::move(channel)),
        layout_(&layout),
        first_of_prior_(likelihood.apparatus().layout().size()),
        values_(layout.size()),
        unused_slope_(layout.start()) {}

  const Layout& layout() const { return *layout_; }
  const Apparatus& apparatus() const { return likelihood_.apparatus(); }
  double determinant_power() const { return prior_->determinant_power(); }

  double* values() { return values_.data(); }
  const Vector& all_values() const { return values_; }
  void set_values(const double* given) { std::copy_n(given, values_.size(), values()); }

  // The state must stay alive until the next is given.
  double log_likelihood(const Planar& charted) {
    likelihood_.set(build(charted), values());
    return likelihood_.value() + log_tether();
  }

  // Quicker, where the values have changed only through move_entry.
  double move_state(const Planar& charted) {
    likelihood_.set_state(build(charted));
    return likelihood_.value() + log_tether();
  }

  // The log-likelihood, less terms that this unknown does not touch.
  double move_entry(const Planar& charted, Index entry, double to) {
    values_[entry] = to;
    return entry < first_of_prior_ ? likelihood_.value_after(entry) : move_state(charted);
  }

  // Also writes the gradient in the values, and state_slope().
  double log_likelihood(const Planar& charted, double* gradient) {
    std::fill_n(gradient, values_.size(), 0);
    likelihood_.set(build(charted), values());
    const double value = likelihood_.value_and_slopes(gradient) + log_tether();
    if (channel_) channel_->pull_back(state_slope());
    prior_->pull_back(charted, values() + first_of_prior_, state_slope(),
                      gradient + first_of_prior_);
    return value;
  }

  Planar& state_slope() { return likelihood_.state_slope(); }

  // Of the values. Adds to `gradient`.
  double log_prior(double* gradient) {
    return apparatus().log_prior(values(), gradient) +
           prior_->log_prior(values() + first_of_prior_, gradient + first_of_prior_);
  }
  double log_prior() { return log_prior(unused_slope_.data()); }

  double log_shape(const Planar& charted, Planar* slope = nullptr) {
    const double value = prior_->log_shape(charted, slope);
    return std::isfinite(value) ? value : -kInfinity;
  }

  Index row_size(const Planar& charted) const {
    return charted.size() * charted.size() + values_.size();
  }

  void write_last_row(double* row) const {
    pack_state(*state_, state_->size(), row);
    std::copy_n(values_.data(), values_.size(), row + state_->size() * state_->size());
  }

  // From the chart's state to the lower triangle of ρ.
  const Planar& build(const Planar& charted) {
    state_ = &prior_->build(charted, values() + first_of_prior_);
    return *(state_ = channel_ ? &channel_->build(*state_) : state_);
  }

 private:
  double log_tether() const { return channel_ ? channel_->log_tether() : 0; }

  Likelihood likelihood_;
  std::unique_ptr<StatePrior> prior_;
  std::optional<TracePreserving> channel_;
  const Layout* layout_;
  Index first_of_prior_;
  Vector values_, unused_slope_;
  const Planar* state_ = nullptr;
};

// What all views share. Their coordinates are the chart's, and then one for each value.
template <std::derived_from<View> Kind, Chart C>
class ChartedView : public Kind {
 public:
  ChartedView(Target target, C chart) : target_(std::move(target)), chart_(std::move(chart)) {}
  ChartedView(const ChartedView&) = delete;  // The target points into the chart.

  Index size() const final { return chart_.size() + target_.layout().size(); }
  Index row_size() const final { return target_.row_size(chart_.state()); }
  void write_last_row(double* row) const final { target_.write_last_row(row); }

 protected:
  Draw last_draw() const { return {chart_.state().hermitian(), target_.all_values()}; }

  template <class Transform>
  Vector coordinates_through(const Draw& draw) {
    Vector x = joined(chart_.coordinates_of(draw.rho), draw.apparatus);
    Transform::to_coordinates(target_.layout(), x.data() + chart_.size());
    return x;
  }

  Target target_;
  C chart_;
};

}  // namespace rhobar
