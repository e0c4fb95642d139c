// Rows that make the same measurements. Two Poisson counts whose means keep a fixed ratio say no
// more of the unknowns than their sum does.
#pragma once

#include <cmath>
#include <map>

#include "rhobar/model/model.hpp"

namespace rhobar {

struct Repeats {
  std::vector<Index> groups;  // Of each row.
  std::vector<Index> firsts;  // The first row of each group.

  // With `are_summable`, the rows' weights and backgrounds must also agree but for one factor,
  // unless they share a rate and have no background.
  Repeats(const Model& model, bool are_summable) {
    const bool is_free =
        model.constant_source && model.background.size() == 0 && model.dark.patterns.empty();
    std::map<std::vector<double>, Index> seen;
    for (Index row = 0; row < model.settings(); ++row) {
      std::vector<double> key;
      const auto append = [&](const auto& table) {
        for (Index j = 0; table.size() > 0 && j < table.cols(); ++j) key.push_back(table(row, j));
      };
      if (are_summable && !is_free) {
        for (const Matrix* table : {&model.weights, &model.background, &model.dark.exposure})
          append(*table);
        const double largest = std::max(*std::max_element(key.begin(), key.end()), 1e-300);
        for (double& value : key) {
          int exponent = 0;
          const double fraction = std::round(1e12 * std::frexp(value / largest, &exponent));
          value = std::ldexp(fraction, exponent);
        }
      }
      if (are_summable) append(model.known_efficiencies);
      append(model.choices);
      groups.push_back(seen.try_emplace(std::move(key), std::ssize(firsts)).first->second);
      if (groups.back() == std::ssize(firsts)) firsts.push_back(row);
    }
  }

  bool any() const { return firsts.size() < groups.size(); }

  // From a table with one row a setting, column by column.
  Matrix summed(const double* table, Index columns) const {
    Matrix sums = Matrix::Zero(std::ssize(firsts), columns);
    for (Index j = 0; j < columns; ++j) {
      for (const Index group : groups) sums(group, j) += *table++;
    }
    return sums;
  }

  // A model with a row for each group. It has the same posterior if no term tells repeats apart.
  Model summed(const Model& model) const {
    Model result = model;
    for (Matrix* table :
         {&result.counts, &result.weights, &result.background, &result.dark.exposure}) {
      if (table->size() > 0) *table = summed(table->data(), table->cols());
    }
    const auto keep_firsts = [&](auto& table, const auto& whole) {
      if (whole.size() > 0) table.resize(std::ssize(firsts), whole.cols());
      for (Index k = 0; k < table.size(); ++k)
        table(k) = whole(firsts[k % table.rows()], k / table.rows());
    };
    keep_firsts(result.choices, model.choices);
    keep_firsts(result.known_efficiencies, model.known_efficiencies);
    return result;
  }
};

}  // namespace rhobar
