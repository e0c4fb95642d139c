// Each analyser is turned by a small unitary of its own. A process's preparations count as the
// analysers of its input.
#pragma once

#include "rhobar/apparatus/turn_term.hpp"

namespace rhobar {

class Misalignment : public TurnTerm {
 public:
  static FaultKind kind() {
    return {.name = "misalignment",
            .typical = 0.03,
            .largest = 0.2,
            .reach = FaultKind::Reach::kAnalysers,
            .moves_totals = false};
  }

  static Errors places_in(const Model& model) {
    Errors errors;
    for (Index k = 0; k < std::ssize(model.parties); ++k)
      errors.add_by_analyser(model, k, model.parties[k].effects[0].size());
    return errors;
  }

  // An error in a plate's zero turns H and V together, so they still sum as they should, and no
  // count shows it. Plates that are off in ways that show are taken to be off in that way too,
  // unless their errors are stated. But a turn moves eigenvalues by about half its angle, so a
  // nearly pure state would show a large one.
  static Errors errors_in(const Model& model, const Fault& fault) {
    constexpr double kUnseen = 0.04;  // Radians: about what 1° in the zero of each plate gives.
    double unseen = fault.room > 0 ? std::min(kUnseen, 2 * fault.room) / fault.size : 0;
    for (const Imperfection& stated : model.imperfections) unseen *= stated.flaw != Flaw::kTurn;
    Errors errors = places_in(model);
    if (is_too_large(errors)) return errors;
    for (const Party& party : model.parties) add_party(errors, party, unseen);
    return errors;
  }

  explicit Misalignment(const FaultPlan& plan) : TurnTerm(plan) {
    for (const Party& party : plan.model.parties)
      analysers_.insert(analysers_.end(), party.measurements(), party.dimension());
  }

  std::vector<Output> outputs(const RowMatrix& draws) const override {
    std::vector<Output> all =
        output(draws, "Turn of each analyser", "degrees on the Bloch sphere",
               {"analyser", std::ssize(analysers_)}, [&](const double* values, double* row) {
                 const Vector turns = errors(values);
                 const double* packed = &turns.data()[1];
                 for (const Index d : analysers_) {
                   *row++ = degrees_of_turn(packed, d);
                   packed += d * d;
                 }
               });
    all[0].note = "against its party's others";
    return all;
  }

 private:
  // An orthonormal basis of the mixtures of generators that change one analyser's effects.
  static Matrix tilts_of(const Party& party, Index analyser, const Matrix& basis) {
    const Index d = party.dimension();
    Matrix changes = Matrix::Zero(2 * d * d * party.outcomes, basis.cols());
    for (Index a = 0; a < basis.cols(); ++a) {
      const ComplexMatrix generator = unpack_state(&basis(0, a), d);
      for (Index place = 0; place < d * d; ++place) {
        const Index i = place % d, j = place / d;
        for (Index o = 0; generator(place) != 0.0 && o < party.outcomes; ++o) {
          const ComplexMatrix& effect = party.effects[analyser * party.outcomes + o];
          Complex* commutator = reinterpret_cast<Complex*>(&changes(0, a)) + o * d * d;
          for (Index k = 0; k < d; ++k) {
            commutator[i + k * d] += generator(place) * effect(j, k);
            commutator[k + j * d] -= effect(k, i) * generator(place);
          }
        }
      }
    }
    return spanning(column_gram(changes), false);
  }

  // The eigenvectors that have an eigenvalue, divided by its root if `whitened`.
  static Matrix spanning(const Matrix& symmetric, bool whitened) {
    const auto [values, vectors] = spectrum_of(symmetric);
    const Index size = values.size();
    const Index zeros = std::upper_bound(values.data(), values.data() + size, 1e-9) - values.data();
    Matrix result(size, size - zeros);
    for (Index k = 0; k < result.size(); ++k)
      result(k) = vectors(zeros * size + k) / (whitened ? std::sqrt(values[zeros + k / size]) : 1);
    return result;
  }

  // `unseen` is in units of the size. A turn that all analysers share only turns ρ, so it is taken
  // out.
  static void add_party(Errors& errors, const Party& party, double unseen) {
    const Index d = party.dimension();
    const Matrix basis = generators(d, d * d - 1);
    Matrix axes(basis.cols(), party.measurements() * basis.cols());
    std::vector<Span> spans;
    Index count = 0;
    for (Index m = 0; m < party.measurements(); count += spans[m++].size) {
      const Matrix tilts = tilts_of(party, m, basis);
      set_block(axes, 0, count, tilts);
      spans.push_back({count, tilts.cols()});
    }
    axes = block_of(axes, 0, 0, axes.rows(), count);
    const Matrix shared = transposed_product(axes, spanning(gram(axes), true));
    Matrix map = Matrix::Zero(party.measurements() * d * d, shared.cols() < count ? count : 0);
    if (map.size() == 0) return errors.add_to_map(map);
    for (Index m = 0; m < party.measurements(); ++m) {
      const auto [first, size] = spans[m];
      if (size > 0) errors.groups.push_back({errors.map.cols() + first, size});
      set_block(map, m * d * d, first, product(basis, block_of(axes, 0, first, axes.rows(), size)));
    }
    errors.groups.push_back({errors.map.cols(), count});
    const Matrix common = product(product(map, shared), transposed(shared));
    add_multiple(-1, common.data(), common.size(), map.data());
    errors.add_to_map(unseen > 0 ? product(map, widening(axes, spans, unseen)) : map);
  }

  // The root of the tilts' covariance, once analysers of one basis also share a turn.
  static Matrix widening(const Matrix& axes, const std::vector<Span>& spans, double unseen) {
    const Matrix overlaps = column_gram(axes);
    const auto for_each_pair = [](Span a, Span b, auto visit) {
      for (Index k = 0; k < a.size * b.size; ++k) visit(a.first + k % a.size, b.first + k / a.size);
    };
    Matrix root = unit_matrix(axes.cols());
    for (const Span own : spans) {
      std::vector<Span> alike;
      for (const Span other : spans) {
        double sum = 0;
        for_each_pair(own, other, [&](Index i, Index j) { sum += std::pow(overlaps(i, j), 2); });
        if (sum > std::max(own.size, other.size) - 1e-6) alike.push_back(other);
      }
      const double count = std::ssize(alike);
      const double more = count > 1 ? (std::sqrt(1 + count * unseen * unseen) - 1) / count : 0;
      for (const Span other : alike)
        for_each_pair(own, other, [&](Index i, Index j) { root(i, j) += more * overlaps(i, j); });
    }
    return root;
  }

  std::vector<Index> analysers_;  // The dimension of each.
};

inline const bool kMisalignmentEnrolled = enrol_fault<Misalignment>();

}  // namespace rhobar
