// A fault's errors: how its unknowns give them, and which of them each row feels.
#pragma once

#include <numbers>

#include "rhobar/model/model.hpp"
#include "rhobar/numeric/dense.hpp"
#include "rhobar/numeric/range.hpp"

namespace rhobar {

struct Errors {
  static constexpr Index kNone = -1;
  static constexpr Index kMostEntries = 1 << 22;  // Of a map.

  Index count = 0;
  // A term acts through channels, such as one for each detector. Each lists its error in every row.
  std::vector<std::vector<Index>> channels = {};
  Matrix map = {};  // errors = size × map × unknowns. Empty for one unknown an error.
  // Why the fault has no place in the model, as the end of a sentence about it.
  std::string obstacle = {};
  // Runs of the unknowns, such as one analyser's, of which one alone may well be off. Needs a map.
  std::vector<Span> groups = {};

  static Errors refused(std::string why) { return {.obstacle = std::move(why)}; }

  Index unknowns() const { return !obstacle.empty() ? 0 : map.rows() > 0 ? map.cols() : count; }

  // Appends `width` channels, and `width` errors for each set of rows. `set_of` takes a row.
  template <class SetOf>
  void add(const Model& model, Index sets, Index width, SetOf set_of) {
    for (Index k = 0; k < width; ++k) {
      std::vector<Index>& channel = channels.emplace_back(model.settings());
      for (Index row = 0; row < model.settings(); ++row)
        channel[row] = sets > 0 ? count + set_of(row) * width + k : kNone;
    }
    count += sets * width;
  }

  void add_by_analyser(const Model& model, Index party, Index width) {
    add(model, model.parties[party].measurements(), width,
        [&](Index row) { return model.choices(row, party); });
  }

  // The size stays the root mean square over all the unknowns.
  void confine_to(Index group) {
    const auto [first, size] = groups[group];
    const double factor = std::sqrt(static_cast<double>(map.cols()) / size);
    map = block_of(map, 0, first, map.rows(), size);
    map *= factor;
  }

  // Appends unknowns for the errors that have none yet.
  void add_to_map(const Matrix& block) {
    Matrix whole = Matrix::Zero(map.rows() + block.rows(), map.cols() + block.cols());
    set_block(whole, 0, 0, map);
    set_block(whole, map.rows(), map.cols(), block);
    map = std::move(whole);
  }
};

inline Errors errors_by_row(const Model& model) {
  Errors errors;
  errors.add(model, model.settings(), 1, [](Index row) { return row; });
  return errors;
}

// Refuses a map that could be too large to hold, before it is made.
inline bool is_too_large(Errors& errors) {
  if (errors.count * errors.count <= Errors::kMostEntries) return false;
  errors.obstacle = "would have " + std::to_string(errors.count) +
                    " errors with these analysers, and the limit is 2048";
  return true;
}

// Helmert's orthonormal basis, as columns, of the vectors that sum to zero.
inline Matrix contrasts(Index size) {
  Matrix result = Matrix::Zero(size, size - 1);
  for (Index j = 1; j < size; ++j) {
    for (Index i = 0; i <= j; ++i) result(i, j - 1) = (i < j ? 1.0 : -j) / std::sqrt(j * (j + 1.0));
  }
  return result;
}

inline Matrix kronecker_product(const Matrix& left, const Matrix& right) {
  Matrix result(left.rows() * right.rows(), left.cols() * right.cols());
  for (Index j = 0; j < result.cols(); ++j) {
    for (Index i = 0; i < result.rows(); ++i) {
      result(i, j) =
          left(i / right.rows(), j / right.cols()) * right(i % right.rows(), j % right.cols());
    }
  }
  return result;
}

// A random walk in the order of the rows, about its mean. Neighbouring rows of a long run share a
// step, and the quickest of its cosine modes are left out, since they hold little of its variance.
class Walk {
 public:
  Walk(const Model& model, Index most_modes)
      : rows_(model.settings()),
        steps_(std::min<Index>(rows_, 2 * most_modes)),
        modes_(std::max<Index>(std::min(steps_ - 1, most_modes), 0)) {}

  Index steps() const { return steps_; }
  bool is_empty() const { return modes_ == 0; }
  Index operator()(Index row) const { return row * steps_ / rows_; }

  // Steps × modes. The variance is 1 on average over the steps.
  Matrix modes() const {
    Matrix result(steps_, modes_);
    double squares = 0;
    for (Index k = 0; k < modes_; ++k) {
      const double pace = std::numbers::pi * (k + 1) / steps_;
      for (Index i = 0; i < steps_; ++i)
        squares += std::pow(result(i, k) = std::cos(pace * (i + 0.5)) / std::sin(pace / 2), 2);
    }
    for (Index i = 0; i < result.size(); ++i) result(i) *= std::sqrt(steps_ / squares);
    return result;
  }

 private:
  Index rows_, steps_, modes_;
};

}  // namespace rhobar
