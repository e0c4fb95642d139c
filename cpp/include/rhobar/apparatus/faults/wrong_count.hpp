// One number in the table is wrong by a factor, as when a digit is mistyped. The table's numbers
// are inclusive: singles hold their coincidences. So one of them can move several patterns.
#pragma once

#include "rhobar/apparatus/fault_term.hpp"

namespace rhobar {

class WrongCount final : public FaultTerm {
 public:
  static FaultKind kind() {
    return {.name = "wrong_count", .typical = 0.5, .reach = FaultKind::Reach::kOneCount};
  }

  static Errors errors_in(const Model& model, const Fault& fault) {
    Errors errors{std::ssize(fault.places)};
    for (Index k = 0; k < errors.count; ++k) {
      errors.channels.emplace_back(model.settings(), Errors::kNone);
      errors.channels[k][fault.places[k] % model.settings()] = k;
    }
    return errors;
  }

  explicit WrongCount(const FaultPlan& plan) : FaultTerm(plan) {
    for (const Index place : plan.fault.places) {
      Number& number = numbers_.emplace_back(Number{place % settings(), {0}, {{0, 1}}});
      Index stride = plan.model.patterns();
      for (const Party& party : plan.model.detected()) {
        const Index results = party.detectors + plan.model.records_loss, lost = party.detectors;
        stride /= results;
        const Index result = place / settings() / stride % results;
        // A party that the number leaves out may have done anything.
        for (const Index pattern : std::exchange(number.held, {})) {
          for (Index each = result == lost ? 0 : result; each <= result; ++each)
            number.held.push_back(pattern + each * stride);
        }
        // The numbers that leave this party out must stay as they are.
        for (const auto& [pattern, sign] : std::exchange(number.moved, {})) {
          number.moved.emplace_back(pattern + result * stride, sign);
          if (result != lost && results > lost)
            number.moved.emplace_back(pattern + lost * stride, -sign);
        }
      }
    }
  }

  Stage stage() const override { return Stage::kPatterns; }

  std::vector<Output> outputs(const RowMatrix& draws) const override {
    return percentages(draws, "Excess of each suspect count", "suspect");
  }

 private:
  struct Number {
    Index row;
    std::vector<Index> held;                      // The patterns of which it is the sum.
    std::vector<std::pair<Index, double>> moved;  // Those that change with it, and which way.
  };

  static double sum_before(const Flow& flow, const Number& number) {
    double sum = 0;
    for (const Index pattern : number.held) sum += flow.before.entry(number.row, pattern);
    return sum;
  }

  void distort(const Flow& flow, const LaneTable& felt) const override {
    for (Index k = 0; k < channels(); ++k) {
      const Number& number = numbers_[k];
      if (number.row / kLanes < flow.rows.first || number.row / kLanes >= flow.rows.last) continue;
      const double added = percent_of(felt.entry(number.row, k)) / 100 * sum_before(flow, number);
      for (const auto& [pattern, sign] : number.moved)
        flow.table.entry(number.row, pattern) += sign * added;
    }
  }

  void pull_back_felt(const Flow& flow, const LaneTable& felt, LaneTable& slope,
                      LaneTable& by_felt) const override {
    Vector by_added = Vector::Constant(channels(), 0);
    for (Index k = 0; k < channels(); ++k) {
      for (const auto& [pattern, sign] : numbers_[k].moved)
        by_added[k] += sign * slope.entry(numbers_[k].row, pattern);
    }
    for (Index k = 0; k < channels(); ++k) {
      const Number& number = numbers_[k];
      const double excess = percent_of(felt.entry(number.row, k)) / 100;
      by_felt.entry(number.row, k) = by_added[k] * (1 + excess) * sum_before(flow, number);
      for (const Index pattern : number.held)
        slope.entry(number.row, pattern) += by_added[k] * excess;
    }
  }

  std::vector<Number> numbers_;
};

inline const bool kWrongCountEnrolled = enrol_fault<WrongCount>();

}  // namespace rhobar
