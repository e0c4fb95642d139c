// What a draw predicts for the counters, for the pair numbers and the checks.
#pragma once

#include "rhobar/likelihood/likelihood.hpp"
#include "rhobar/posterior/compiled_model.hpp"
#include "rhobar/state/channel/trace_preserving.hpp"

namespace rhobar {

class LikelihoodPredictor final : public Predictor {
 public:
  LikelihoodPredictor(const Model& model, const Likelihood& likelihood)
      : model_(model), likelihood_(likelihood) {
    if (model.preserves_trace) channel_.emplace(model.input_dimension());
  }

  const Prediction& predict(const Draw& draw) override {
    set_physical(draw);
    last_.log_likelihood = likelihood_.value();
    return read_tables(/*least=*/0);
  }

  const Prediction& respond(const Draw& draw) override {
    detect(draw);
    return read_tables(/*least=*/-kInfinity);
  }

  Slopes slopes(const Draw& draw) override {
    set_physical(draw);
    Vector gradient = no_slopes();
    const double value = likelihood_.value_and_slopes(gradient.data());
    if (channel_) channel_->pull_back(likelihood_.state_slope());
    return {value, likelihood_.state_slope().matrix(), gradient};
  }

  Slopes pull_back(const Draw& draw, const RowMatrix& by_share,
                   const RowMatrix& by_background) override {
    detect(draw);
    const auto [patterns, backgrounds] = cleared_slopes();
    for (Index s = 0; s < by_share.rows(); ++s) {
      for (Index j = 0; j < by_share.cols(); ++j) {
        patterns.entry(s, j) = model_.weights(s, j) * by_share(s, j);
        if (by_background.size() > 0 && backgrounds.size() > 0)
          backgrounds.entry(s, j) = by_background(s, j);
      }
    }
    Vector gradient = no_slopes();
    likelihood_.pull_back({gradient.data()});
    return {kNaN, likelihood_.state_slope().matrix(), gradient};
  }

  // Rows do not mix, so one pass back for each pattern gives the slopes of all its counts.
  Matrix mean_slopes(const Draw& draw, const Vector& rates) override {
    const Apparatus& apparatus = likelihood_.apparatus();
    const Index settings = model_.settings();
    Matrix slopes =
        Matrix::Zero(model_.counts.size(), apparatus.column_of(apparatus.layout().size()));
    detect(draw);
    for (Index j = 0; j < model_.counts.cols() && slopes.size() > 0; ++j) {
      const auto [patterns, backgrounds] = cleared_slopes();
      for (Index s = 0; s < settings; ++s) {
        patterns.entry(s, j) = rates[s] * model_.weights(s, j);
        if (backgrounds.size() > 0) backgrounds.entry(s, j) = 1;
      }
      likelihood_.pull_back({nullptr, {slopes.data() + j * settings, settings, slopes.rows()}});
    }
    return slopes;
  }

  double log_prior(const Vector& apparatus, Vector& gradient) override {
    gradient = no_slopes();
    return likelihood_.apparatus().log_prior(apparatus.data(), gradient.data()) +
           likelihood_.apparatus().log_side_measurements(apparatus.data(), gradient.data());
  }

 private:
  void detect(const Draw& draw) {
    likelihood_.set(Planar(draw.rho), draw.apparatus.data());
    likelihood_.detect();
  }

  // Those of the patterns and of the backgrounds.
  std::pair<LaneTable&, LaneTable&> cleared_slopes() {
    for (const Stage stage :
         {Stage::kPatterns, Stage::kSignal, Stage::kBackground, Stage::kScatter})
      likelihood_.slope(stage).set_zero();
    return {likelihood_.slope(Stage::kPatterns), likelihood_.slope(Stage::kBackground)};
  }

  void set_physical(const Draw& draw) {
    const Planar state(draw.rho);
    likelihood_.set(channel_ ? channel_->build(state) : state, draw.apparatus.data());
  }

  Vector no_slopes() const { return Vector::Constant(likelihood_.apparatus().layout().size(), 0); }

  const Prediction& read_tables(double least) {
    const Tables& tables = likelihood_.tables();
    const Index settings = model_.settings(), patterns = model_.counts.cols();
    const Index with_signal = likelihood_.apparatus().changes(Stage::kSignal) ? settings : 0;
    last_.shares.resize(settings, patterns);
    last_.backgrounds.resize(with_signal, patterns);
    last_.signals.resize(with_signal);
    for (Index s = 0; s < settings; ++s) {
      for (Index j = 0; j < patterns; ++j) {
        const double probability = tables.finished(Stage::kPatterns).entry(s, j);
        last_.shares(s, j) = model_.weights(s, j) * std::max(probability, least);
        if (with_signal) last_.backgrounds(s, j) = tables.finished(Stage::kBackground).entry(s, j);
      }
      if (with_signal) last_.signals[s] = tables.finished(Stage::kSignal).entry(s, 0);
    }
    if (likelihood_.apparatus().changes(Stage::kScatter)) {
      last_.scatter = tables.finished(Stage::kScatter).entry(0, 0);
    }
    return last_;
  }

  const Model& model_;
  Likelihood likelihood_;
  std::optional<TracePreserving> channel_;
  Prediction last_;
};

}  // namespace rhobar
