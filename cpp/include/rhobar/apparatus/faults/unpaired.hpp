// Light in a party's singles that has no partner. It follows the source and the efficiencies. Its
// channels are a packed Hermitian matrix for each party, which the singles see beside its state.
//
// It is not held positive. Light that is polarised as the party's own state is cannot be told from
// a lossier partner, so the counts fix only a difference from that, which has either sign.
#pragma once

#include "rhobar/apparatus/fault_term.hpp"
#include "rhobar/numeric/spectrum.hpp"
#include "rhobar/state/local_turn.hpp"

namespace rhobar {

class Unpaired final : public FaultTerm {
 public:
  static FaultKind kind() {
    return {.name = "unpaired",
            .typical = 0.05,
            .needs = FaultKind::Needs::kSingles,
            .reach = FaultKind::Reach::kAnalysers};
  }

  static Errors places_in(const Model& model) {
    Errors errors;
    for (const Party& party : model.parties)
      errors.add(model, 1, party.effects[0].size(), [](Index) { return 0; });
    return errors;
  }

  static Errors errors_in(const Model& model, const Fault&) {
    Errors errors = places_in(model);
    if (is_too_large(errors)) return errors;
    for (const Party& party : model.parties) {
      const Index d = party.dimension();
      Matrix block = generators(d, d * d - 1);
      block.conservativeResize(Eigen::NoChange,
                               party.detectors == 0 ? 0 : d * d - !measures_amount(model));
      for (Index k = 0; block.cols() == d * d && k < d * d; ++k)
        block(k, d * d - 1) = k % (d + 1) == 0 ? 1.0 / d : 0;
      errors.add_to_map(block);
    }
    return errors;
  }

  explicit Unpaired(const FaultPlan& plan)
      : FaultTerm(plan),
        dimensions_(plan.model.dimensions()),
        inputs_(plan.model.inputs()),
        measures_amount_(measures_amount(plan.model)) {
    const std::vector<Index> lone = plan.model.lone_patterns();
    Index first_item = 0;
    for (const Party& party : plan.model.parties) {
      const Index entries = party.effects[0].size();
      for (Index i = 0; i < party.detectors; ++i) {
        detectors_.push_back(
            {lone[detectors_.size()], first_item + i * entries, std::ssize(copies_), entries});
      }
      for (Index k = 0; k < entries; ++k) copies_.push_back(k % (party.dimension() + 1) ? 2 : 1);
      first_item += party.outcomes * entries;
    }
  }

  Stage stage() const override { return Stage::kPatterns; }

  std::vector<Output> outputs_given(const RowMatrix& draws,
                                    const StateOfDraw& states) const override {
    Index draw = 0;
    std::vector<Output> all = output(
        draws, "Unpaired singles", "percent", {"party", std::ssize(dimensions_) - inputs_},
        [&](const double* values, double* row) {
          const Vector light = errors(values);
          const ComplexMatrix rho = states(draw++);
          for (Index k = 0, first = 1, after = rho.rows(); k < std::ssize(dimensions_); ++k) {
            const Index d = dimensions_[k];
            after /= d;
            if (k >= inputs_)
              *row++ = 100 * share(unpack_state(&light.data()[first], d), rho, after);
            first += d * d;
          }
        });
    if (!measures_amount_)
      all[0].note = "at least; light that is polarised as the pairs are would add to it";
    return all;
  }

 private:
  struct Detector {
    Index pattern, first_item, first_channel, entries;
  };

  // With two parties, unpaired light can otherwise stand in for the partner's loss.
  static bool measures_amount(const Model& model) {
    const double* all_lost = &model.weights(0, model.patterns() - 1);
    return model.detected().size() > 2 || model.efficiencies == Efficiencies::kKnown ||
           model.calibration_mean.size() > 0 || sum_of(all_lost, model.settings()) > 0;
  }

  // Where the counts fix only a traceless Δ, the least share f for which f ρ + Δ is positive.
  double share(const ComplexMatrix& light, const ComplexMatrix& rho, Index after) const {
    const Index d = light.rows();
    double amount = 0;
    for (Index i = 0; i < d; ++i) amount += light(i, i).real();
    if (measures_amount_) return amount / std::max(1 + amount, 1e-3);
    Planar own(d);
    for (Index row = 0; row < rho.rows(); ++row) {
      for (Index i = row / after % d, j = 0; j < d; ++j)
        own.set(i, j, own(i, j) + rho(row, row + (j - i) * after));
    }
    HermitianSpectrum spectrum(d);
    spectrum.compute(own, true);
    for (Index k = 0; k < d * d; ++k) {
      own.set(
          k % d, k / d,
          spectrum.vectors()(k % d, k / d) / std::sqrt(std::max(spectrum.values()[k / d], 1e-12)));
    }
    spectrum.compute(own.adjoint() * Planar(light) * own, false);
    return std::min(-spectrum.values()[0], 1.0);
  }

  RHOBAR_HOT void distort(const Flow& flow, const LaneTable& felt) const override {
    const LaneTable &effects = flow.tables.finished(Stage::kEffects),
                    &efficiencies = flow.tables.finished(Stage::kEfficiencies);
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      for (Index i = 0; i < std::ssize(detectors_); ++i) {
        const auto [pattern, item, channel, entries] = detectors_[i];
        Lanes arriving = 0;
        for (Index k = 0; k < entries; ++k)
          arriving += copies_[channel + k] * felt(block, channel + k) * effects(block, item + k);
        flow.table(block, pattern) += efficiencies(block, i) * arriving;
      }
    }
  }

  RHOBAR_HOT void pull_back_felt(const Flow& flow, const LaneTable& felt, LaneTable& slope,
                                 LaneTable& by_felt) const override {
    const LaneTable &effects = flow.tables.finished(Stage::kEffects),
                    &efficiencies = flow.tables.finished(Stage::kEfficiencies);
    LaneTable &by_effect = flow.tables.slope(Stage::kEffects),
              &by_efficiency = flow.tables.slope(Stage::kEfficiencies);
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      for (Index i = 0; i < std::ssize(detectors_); ++i) {
        const auto [pattern, item, channel, entries] = detectors_[i];
        const Lanes by_arriving = slope(block, pattern) * efficiencies(block, i);
        for (Index k = 0; k < entries; ++k) {
          const Lanes light = copies_[channel + k] * felt(block, channel + k);
          by_felt(block, channel + k) +=
              copies_[channel + k] * by_arriving * effects(block, item + k);
          by_effect(block, item + k) += light * by_arriving;
          by_efficiency(block, i) += light * slope(block, pattern) * effects(block, item + k);
        }
      }
    }
  }

  std::vector<Index> dimensions_;
  Index inputs_;
  bool measures_amount_;
  std::vector<Detector> detectors_;
  std::vector<double> copies_;  // How often each packed entry stands in its matrix.
};

inline const bool kUnpairedEnrolled = enrol_fault<Unpaired>();

}  // namespace rhobar
