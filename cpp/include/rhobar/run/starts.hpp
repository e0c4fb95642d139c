// Finds the posterior's mode, turns the Cartesian chart into the mode's eigenbasis, and scatters
// the chains' starts about it. With the largest eigenvalue first, what the data pin and what
// positivity limits fall on different coordinates, and the posterior is close to Gaussian.
#pragma once

#include "rhobar/numeric/spectrum.hpp"
#include "rhobar/optimize/mode.hpp"
#include "rhobar/run/context.hpp"

namespace rhobar {

class Starts {
 public:
  // The state is weighted uniformly here: other priors can peak at the neck of a funnel, where no
  // typical draw lies.
  explicit Starts(Context& context)
      : compiled_(context.compiled()),
        width_(1 / std::sqrt(1 + compiled_.model().counts.sum())),
        frame_(Frame::computational(compiled_.model().dimension())),
        posterior_(compiled_.cartesian_posterior(frame_, Weighting::kUniform)),
        whitening_(
            context.fitted() ? moved_inside(*context.fitted()) : first_ascent(context.monitor()),
            width_) {
    Monitor& monitor = context.monitor();
    Random random = context.random(Stream::kStarts, 0);
    find_mode(random, monitor);
    points_.resize(context.options().chains);
    for (Vector& point : points_) point = random.normal(whitening_.size());
    draws_.resize(points_.size());
    context.team().share(std::ssize(points_), [&](Index first, Index last) {
      const auto posterior = compiled_.cartesian_posterior(frame_, Weighting::kUniform);
      for (Index i = first; i < last && !monitor.cancelled(); ++i) {
        points_[i] = dispersed_start(*posterior, whitening_, points_[i], monitor);
        draws_[i] = posterior->draw_at(points_[i]);
      }
    });
  }

  const Frame& frame() const { return frame_; }
  const Whitening& whitening() const { return whitening_; }

  Draw mode() const { return posterior_->draw_at(whitening_.centre); }

  // A cancelled run may lack some.
  const Vector& coordinates(Index chain) const { return points_[chain]; }
  const Draw& draw(Index chain) const { return draws_[chain]; }

 private:
  Vector moved_inside(const Draw& fitted) const {
    Draw whole{fitted.rho, compiled_.layout().start()};
    std::copy_n(fitted.apparatus.data(), fitted.apparatus.size(), whole.apparatus.data());
    const double margin = std::min(width_, kRunTuning.start.widest_margin);
    return posterior_->coordinates_of(whole.inside(margin, compiled_.layout()));
  }

  Vector first_ascent(Monitor& monitor) const {
    Vector x = posterior_->coordinates_of(
        {maximally_mixed(compiled_.model().dimension()), compiled_.layout().start()});
    ascend(*posterior_, x, {.iterations = kRunTuning.start.first_iterations}, monitor);
    return x;
  }

  void find_mode(Random& random, Monitor& monitor) {
    const auto& tuning = kRunTuning.start;
    const auto gain = [&](Index iterations) {
      return approach_mode(*posterior_, whitening_, iterations, random, monitor).gain;
    };
    for (int rotation = 0; rotation < tuning.most_rotations && !monitor.should_stop(); ++rotation) {
      rotate_to_centre();
      if (gain(tuning.rotation_iterations) < tuning.rotation_gain * whitening_.size()) break;
    }
    for (int polish = 0; polish < tuning.most_polishes && !monitor.should_stop(); ++polish) {
      if (gain(tuning.polish_iterations) < tuning.polish_gain * whitening_.size()) break;
    }
  }

  void rotate_to_centre() {
    const Index d = compiled_.model().dimension();
    const double knee = compiled_.prior().knee + kRunTuning.start.knee_counts * width_ * width_;
    Vector x = whitening_.centre;
    Planar negated(posterior_->draw_at(x).rho);
    negated.values() *= -1;  // So that the largest eigenvalue comes first.
    HermitianSpectrum spectrum(d);
    spectrum.compute(negated, true);
    frame_ = {spectrum.vectors().matrix(), Vector(d - 1)};
    std::fill_n(x.data(), d * d - 1, 0);
    for (Index i = 1; i < d; ++i) {
      const double ratio = std::max(spectrum.values()[i] / spectrum.values()[0], 1e-15);
      frame_.knees[i - 1] = knee * std::sqrt(ratio);
      x[i - 1] = inverse_softplus(1 / knee);
    }
    posterior_ = compiled_.cartesian_posterior(frame_, Weighting::kUniform);
    whitening_ = Whitening(x, width_);
  }

  const CompiledModel& compiled_;
  double width_;  // A first guess at the posterior's.
  Frame frame_;
  std::unique_ptr<SmoothView> posterior_;
  Whitening whitening_;
  std::vector<Vector> points_;
  std::vector<Draw> draws_;
};

}  // namespace rhobar
