// The terms that one model has, in the order of their stages, and where their unknowns stand.
#pragma once

#include <span>

#include "rhobar/apparatus/terms.hpp"
#include "rhobar/apparatus/terms/source_signal.hpp"
#include "rhobar/parameters/layout.hpp"

namespace rhobar {

// Where slopes in the unknowns are added: to their sum, or else row by row.
struct Gradient {
  double* sum;
  RowSlopes by_row = {};
};

// Constant once it is made, so all chains share it.
class Apparatus {
 public:
  struct Placed {
    std::unique_ptr<const Term> term;
    Span span;
  };

  // What one unknown touches.
  struct Scope {
    Stage stage;
    Rows rows;
  };

  explicit Apparatus(const Model& model) {
    Terms found;
    for (const Fault& fault : model.faults) kind_named(fault.name);
    for (const TermMaker make : term_catalogue()) make(model, found);
    bool has_signal = model.background.size() > 0;
    for (const auto& term : found) has_signal |= term->stage() >= Stage::kSignal;
    if (has_signal) found.push_back(std::make_unique<SourceSignal>(model));
    for (int stage = 0; stage < kStages; ++stage) {
      for (std::unique_ptr<Term>& term : found) {
        if (!term || term->stage() != static_cast<Stage>(stage)) continue;
        const Span span = layout_.append(term->blocks());
        for (Index entry = 0; entry < span.size; ++entry) {
          const std::optional<Index> setting = term->setting_of(entry);
          scopes_.push_back(
              {term->stage(), setting ? Rows::holding(*setting) : Rows::all(model.settings())});
        }
        terms_.push_back({std::move(term), span});
      }
      ends_[stage + 1] = std::ssize(terms_);
    }
  }

  const Layout& layout() const { return layout_; }
  std::span<const Placed> terms() const { return terms_; }

  std::span<const Placed> terms(Stage stage) const {
    const int index = static_cast<int>(stage);
    return {terms_.data() + ends_[index], terms_.data() + ends_[index + 1]};
  }

  bool changes(Stage stage) const { return !terms(stage).empty(); }

  Scope scope_of(Index entry) const { return scopes_[entry]; }

  // Slopes by row leave out the source's rates, which may be as many as the rows, and the scatter.
  static bool is_of_source(Stage stage) {
    return stage == Stage::kSignal || stage == Stage::kScatter;
  }

  Index column_of(Index entry) const {
    Index column = entry;
    for (const auto& [term, span] : terms_)
      column -= is_of_source(term->stage()) && span.first < entry ? span.size : 0;
    return column;
  }

  // Takes a stage's table from its initial version to its finished one.
  void act(Stage stage, const double* values, Rows rows, Tables& tables) const {
    Index done = 0;
    for (const auto& [term, span] : terms(stage)) {
      const Flow flow{values + span.first, rows, tables.after(stage, done),
                      tables.after(stage, done + 1), tables};
      flow.table.copy(flow.before, rows);
      term->act(flow);
      ++done;
    }
  }

  // Takes a stage's slope the other way, and adds to `gradient`.
  void pull_back(Stage stage, const double* values, Tables& tables, Gradient gradient) const {
    for (Index k = std::ssize(terms(stage)) - 1; k >= 0; --k) {
      const auto& [term, span] = terms(stage)[k];
      LaneTable& slope = tables.slope(stage);
      const Flow flow{values + span.first, slope.rows(), tables.after(stage, k),
                      tables.after(stage, k + 1), tables};
      if (!gradient.by_row.data) {
        term->pull_back(flow, slope, gradient.sum + span.first);
      } else if (!is_of_source(stage)) {
        RowSlopes own = gradient.by_row;
        own.data = own.column(column_of(span.first));
        term->pull_back_rows(flow, slope, own, span.size);
      }
    }
  }

  // Both add to `gradient`.
  double log_prior(const double* values, double* gradient) const {
    double sum = 0;
    for (const auto& [term, span] : terms_) {
      sum += term->log_prior(values + span.first, gradient + span.first);
    }
    return sum;
  }

  double log_side_measurements(const double* values, double* gradient) const {
    double sum = 0;
    for (const auto& [term, span] : terms_) {
      sum += term->log_side_measurement(values + span.first, gradient + span.first);
    }
    return sum;
  }

 private:
  std::vector<Placed> terms_;
  std::array<Index, kStages + 1> ends_{};  // Of each stage's terms, after a leading zero.
  std::vector<Scope> scopes_;
  Layout layout_;
};

}  // namespace rhobar
