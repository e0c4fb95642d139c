// The posterior for gradient methods: the Cartesian chart, then the apparatus with its
// efficiencies through a logit. Every real vector is a valid point.
#pragma once

#include "rhobar/model/draw.hpp"
#include "rhobar/model/likelihood.hpp"
#include "rhobar/state/cartesian.hpp"

namespace rhobar {

class CartesianPosterior {
 public:
  CartesianPosterior(Likelihood likelihood, Prior prior, const Planar& basis, Vector knees = {})
      : likelihood_(std::move(likelihood)),
        chart_(basis, std::move(knees)),
        prior_(prior, basis.size()),
        bounded_(likelihood_.apparatus().bounded()),
        apparatus_(likelihood_.apparatus().size()),
        logits_(Vector::Zero(round_up(bounded_, kLanes))),
        efficiencies_(logits_.size()) {}

  Index size() const { return chart_.size() + apparatus_.size(); }
  Index row_size() const { return size() + 1; }

  void set_chart(CartesianChart chart) { chart_ = std::move(chart); }
  void set_prior(Prior prior) { prior_ = StatePrior(prior, chart_.state().size()); }

  RHOBAR_HOT double operator()(const Vector& x, Vector& gradient) {
    move_to(x);
    double value = log_logit_jacobian();
    likelihood_.set_state(chart_.state());
    likelihood_.set_apparatus(apparatus_);
    value += likelihood_.value_and_slopes();
    Planar& state_slope = likelihood_.state_slope();
    Vector& slope = likelihood_.apparatus_slope();
    value += prior_.log_shape(chart_.state(), &state_slope);
    value += likelihood_.apparatus().log_prior(apparatus_, &slope);
    value += chart_.pull_back(state_slope, prior_.determinant_power(), gradient.data());
    double* rest = gradient.data() + chart_.size();
    std::copy_n(slope.data(), slope.size(), rest);
    auto bounded = Eigen::Map<Eigen::ArrayXd>(rest, bounded_);
    const Eigen::Map<const Eigen::ArrayXd> efficiency(efficiencies_.data(), bounded_);
    bounded = bounded * efficiency * (1 - efficiency) + 1 - 2 * efficiency;
    return value;
  }

  void write_last_row(double* row) const { write_row(chart_.state(), apparatus_, row); }

  Draw draw_at(const Vector& x) {
    move_to(x);
    return {chart_.state().hermitian(), apparatus_};
  }

  Vector coordinates_of(const Draw& draw) const {
    Vector x = joined(chart_.coordinates_of(draw.rho), draw.apparatus);
    for (Index i = chart_.size(); i < chart_.size() + bounded_; ++i)
      x[i] = std::log(x[i] / (1 - x[i]));
    return x;
  }

 private:
  RHOBAR_HOT void move_to(const Vector& x) {
    chart_.set_coordinates(x.data());
    apparatus_ = x.tail(apparatus_.size());
    logits_.head(bounded_) = apparatus_.head(bounded_);
    for (Index i = 0; i < bounded_; i += kLanes) {
      lanes_at(&efficiencies_[i]) = (1 + bounded_exp(-lanes_at(&logits_[i]))).inverse();
    }
    apparatus_.head(bounded_) = efficiencies_.head(bounded_);
  }

  // η(1 − η) = η² e^(−logit). The padding adds a constant.
  double log_logit_jacobian() const {
    Lanes sum = Lanes::Zero();
    for (Index i = 0; i < bounded_; i += kLanes) {
      const Lanes efficiency = lanes_at(efficiencies_.data() + i);
      sum += 2 * log_of_positive(efficiency.max(1e-300)) - lanes_at(logits_.data() + i).max(-690.0);
    }
    return sum.sum();
  }

  Likelihood likelihood_;
  CartesianChart chart_;
  StatePrior prior_;
  Index bounded_;
  Vector apparatus_, logits_, efficiencies_;
};

}  // namespace rhobar
