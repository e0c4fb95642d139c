// Born probabilities of product measurements, contracted one half of the parties at a time.
// With r[a,b] = Tr(ρ Hₐ⊗H_b) in each half's packed basis, the probabilities are B_left r B_rightᵀ,
// and for Pauli settings both B are sparse. Halves, rather than single parties, keep every inner
// loop a whole number of registers long.
#pragma once

#include <array>
#include <memory>
#include <utility>

#include "rhobar/likelihood/product_basis.hpp"
#include "rhobar/likelihood/staged_effects.hpp"

namespace rhobar {

class ProductBorn {
 public:
  explicit ProductBorn(const Model& model) : plan_(std::make_shared<const Plan>(model)) {
    const SparseRows &left = plan_->left.rows, &right = plan_->right.rows;
    coefficients_.setZero(right.cols(), round_up(left.cols(), kLanes));
    half_.setZero(right.rows(), coefficients_.cols());
    if (!plan_->fills_grid) return;
    turned_.setZero(left.cols(), round_up(right.rows(), kLanes));
    grid_.setZero(left.rows(), turned_.cols());
  }

  void apply(const Planar& state, LaneTable& probabilities) {
    const Plan& plan = *plan_;
    const double* entries = state.values().data();
    double* coefficients = coefficients_.data();
    for (const Coefficient& c : plan.coefficients) {
      coefficients[c.target] =
          c.weights[0] * entries[c.sources[0]] + c.weights[1] * entries[c.sources[1]];
    }
    plan.right_stages.multiply(coefficients_, right_scratch_, half_);
    double* out = probabilities.data();
    if (!plan.fills_grid) {
      for (const Cell& cell : plan.cells) {
        out[cell.lane] = 0;
        for (const auto [column, value] : plan.left.rows.row(cell.left)) {
          out[cell.lane] += value * half_(cell.right, column);
        }
      }
      return;
    }
    transpose(half_, turned_);
    plan.left_stages.multiply(turned_, left_scratch_, grid_);
    const double* grid = grid_.data();
#pragma GCC unroll 4
    for (const int place : plan.places) *out++ = grid[place];
  }

  void pull_back(const LaneTable& slopes, Planar& slope) {
    const Plan& plan = *plan_;
    const double* in = slopes.data();
    if (plan.fills_grid) {
      grid_.setZero();
      double* grid = grid_.data();
#pragma GCC unroll 4
      for (const int place : plan.places) grid[place] += *in++;
      plan.left_stages.multiply_transposed(grid_, left_scratch_, turned_);
      transpose(turned_, half_);
    } else {
      half_.setZero();
      for (const Cell& cell : plan.cells) {
        for (const auto [column, value] : plan.left.rows.row(cell.left)) {
          half_(cell.right, column) += value * in[cell.lane];
        }
      }
    }
    plan.right_stages.multiply_transposed(half_, right_scratch_, coefficients_);
    slope.values().setZero();
    double* entries = slope.values().data();
    for (const Coefficient& c : plan.coefficients) {
      const double value = coefficients_.data()[c.target];
      entries[c.sources[0]] += c.weights[0] * value;
      entries[c.sources[1]] += c.weights[1] * value;
    }
    complete_slope(slope);
  }

 private:
  // One r[a,b], which is a sum of at most two numbers stored in ρ.
  struct Coefficient {
    int target;
    std::array<int, 2> sources{};
    std::array<double, 2> weights{};
  };

  // Where one outcome of one setting sits in the output and in each half's table.
  struct Cell {
    int lane, left, right;
  };

  struct Plan {
    EffectTable left, right;
    StagedEffects left_stages, right_stages;
    std::vector<Coefficient> coefficients;
    std::vector<Cell> cells;
    std::vector<int> places;  // With a full grid, in place of `cells`: one for each output lane.
    bool fills_grid;          // Whether enough pairings of the halves occur to compute them all.

    explicit Plan(const Model& model)
        : left(model, 0, std::ssize(model.parties) / 2),
          right(model, std::ssize(model.parties) / 2, std::ssize(model.parties)),
          left_stages(model, 0, std::ssize(model.parties) / 2, left),
          right_stages(model, std::ssize(model.parties) / 2, std::ssize(model.parties), right),
          fills_grid(left.rows.rows() * right.rows.rows() <=
                     8 * model.settings() * model.outcomes()) {
      const Planar state(model.dimension());
      for (Index b = 0; b < right.rows.cols(); ++b) {
        for (Index a = 0; a < left.rows.cols(); ++a) add_coefficient(state, a, b);
      }
      const LaneTable layout(model.settings(), model.outcomes());
      for (Index setting = 0; setting < model.settings(); ++setting) {
        for (Index outcome = 0; outcome < model.outcomes(); ++outcome) {
          cells.push_back({static_cast<int>(layout.offset(setting, outcome)),
                           static_cast<int>(left.first_row[setting] + outcome / right.outcomes),
                           static_cast<int>(right.first_row[setting] + outcome % right.outcomes)});
        }
      }
      if (!fills_grid) return;
      places.resize(layout.size());
      for (const Cell& cell : std::exchange(cells, {})) {
        places[cell.lane] =
            static_cast<int>(cell.left * round_up(right.rows.rows(), kLanes) + cell.right);
      }
    }

    void add_coefficient(const Planar& state, Index a, Index b) {
      Coefficient coefficient{static_cast<int>(b * round_up(left.rows.cols(), kLanes) + a)};
      Index used = 0;
      sum_coefficient(state, {left.dimension, right.dimension}, {a, b},
                      [&](Index source, double weight) {
                        coefficient.sources[used] = static_cast<int>(source);
                        coefficient.weights[used++] = weight;
                      });
      coefficients.push_back(coefficient);
    }
  };

  // Each matrix's padding lies outside the other's rows.
  static void transpose(const RowMatrix& source, RowMatrix& target) {
    const Index rows = target.rows(), columns = source.rows(), stride = source.cols();
    for (Index i = 0; i < rows; ++i) {
      double* row = &target(i, 0);
#pragma GCC unroll 4
      for (Index j = 0; j < columns; ++j) row[j] = source.data()[j * stride + i];
    }
  }

  std::shared_ptr<const Plan> plan_;  // Chains share it.
  RowMatrix coefficients_, half_, turned_, grid_, left_scratch_, right_scratch_;
};

}  // namespace rhobar
