// Each local measurement of each party is turned by a small unitary of its own. That is a product
// of one turn for each entry of the generator, so it is exp(−iH) to first order and always unitary.
#pragma once

#include "rhobar/apparatus/imperfection_term.hpp"
#include "rhobar/state/packed_turn.hpp"

namespace rhobar {

class TurnedAnalysers final : public ImperfectionTerm {
 public:
  TurnedAnalysers(const Model& model, const Imperfection& given) : ImperfectionTerm(model, given) {
    Index first_error = 0, first_item = 0;
    for (const Party& party : model.parties) {
      const Index entries = party.effects[0].size();
      Side side{{model, std::ssize(sides_), first_error, entries},
                first_item,
                party.outcomes,
                party.measurements(),
                party.dimension(),
                {}};
      for (Index k = 0; k < entries; ++k) side.turns.emplace_back(k, party.dimension());
      sides_.push_back(std::move(side));
      first_error += party.measurements() * entries;
      first_item += party.outcomes * entries;
      analysers_ += party.measurements();
    }
  }

  Stage stage() const override { return Stage::kEffects; }
  bool tells_repeats_apart() const override { return false; }

  RHOBAR_HOT void act(const Flow& flow) const override {
    const Vector generators = errors(flow.values);
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      for (const Side& side : sides_) {
        const Index entries = std::ssize(side.turns);
        Lanes* effects = &flow.table(block, side.first_item);
        for (Index k = 0; k < entries; ++k) {
          const PackedTurn::Angle angle(side.places.gather(generators, block, k));
          for (Index i = 0; i < side.outcomes; ++i)
            side.turns[k].apply(angle, effects + i * entries);
        }
      }
    }
  }

  RHOBAR_HOT void pull_back(const Flow& flow, LaneTable& slope, double* gradient) const override {
    const Vector generators = errors(flow.values);
    Vector by_error = no_errors();
    LaneTable unwound = flow.table;
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      for (const Side& side : sides_) {
        const Index entries = std::ssize(side.turns);
        Lanes *effects = &unwound(block, side.first_item), *slopes = &slope(block, side.first_item);
        for (Index k = entries - 1; k >= 0; --k) {
          const PackedTurn::Angle angle(side.places.gather(generators, block, k));
          Lanes sum = 0;
          for (Index i = 0; i < side.outcomes; ++i)
            sum += side.turns[k].undo(angle, effects + i * entries, slopes + i * entries);
          side.places.add(sum, block, k, by_error);
        }
      }
    }
    add_gradient(by_error, gradient);
  }

  // For a traceless H, √(2 Tr H²), which for a qubit is the angle on the Bloch sphere.
  std::vector<Output> outputs(const RowMatrix& draws) const override {
    RowMatrix angles(draws.rows(), analysers_);
    double* angle = angles.data();
    for (Index draw = 0; draw < draws.rows(); ++draw) {
      const Vector generators = errors(draws.data() + draw * draws.cols());
      const double* entries = generators.data();
      for (const Side& side : sides_) {
        const Index d = side.dimension;
        for (Index m = 0; m < side.measurements; ++m, entries += d * d) {
          double square = 2 * dot(entries, entries, d * d);
          for (Index i = 0; i < d; ++i) square -= std::pow(entries[packed_real(i, i, d)], 2);
          *angle++ = std::sqrt(2 * square) * 180 / std::numbers::pi;
        }
      }
    }
    return {{output_name(),
             "Turn of each analyser",
             "degrees on the Bloch sphere",
             {{"analyser", analysers_}},
             std::move(angles),
             "against its party's others"}};
  }

 private:
  struct Side {
    AnalyserPlaces places;
    Index first_item, outcomes, measurements, dimension;
    std::vector<PackedTurn> turns;
  };

  std::vector<Side> sides_;
  Index analysers_ = 0;
};

inline const bool kTurnsEnrolled = enrol_imperfection<TurnedAnalysers, Flaw::kTurn>();

}  // namespace rhobar
