// Writes a state of full rank as a mixture of the layers, for a chain to start from.
//
// With many counts a layer cannot gain weight until it points the right way, and is not drawn that
// way until it has weight. So each takes a random share of the most that it could take, in the
// direction where that is largest. The layers with the fewest unknowns come first, and those made
// from the main ket take more, since noise that they can explain is far likelier to be theirs.
#pragma once

#include "rhobar/numeric/random.hpp"
#include "rhobar/numeric/spectrum.hpp"
#include "rhobar/state/layered/chart.hpp"

namespace rhobar {

class Peeling {
 public:
  // The first layer takes the unit ket `main`, or by default the leading eigenvector.
  Peeling(const LayeredChart& chart, const ComplexMatrix& rho, Random& random,
          const Planar* main = nullptr)
      : d_(rho.rows()),
        random_(random),
        root_(d_),
        inverse_root_(d_),
        x_(Vector::Constant(chart.size(), 0)) {
    const Index layers = std::ssize(chart.layers());
    Vector weights(layers + chart.has_white());
    for (Index k = 0; k < layers; ++k) {
      const Layer& layer = chart.layers()[k];
      if (k == 0) {
        weights[k] = take_main(layer, rho, main, chart.has_white() ? &weights[layers] : nullptr);
      } else if (layer.kind == LayerKind::kLocal) {
        weights[k] = take_local(layer, chart.dimensions());
      } else if (is_pauli(layer.kind)) {
        weights[k] = take_errors(layer, chart.dimensions());
      } else if (layer.kind == LayerKind::kKet) {
        weights[k] = take_ket(layer);
      } else {
        weights[k] = dot(root_.values(), root_.values());
        write(root_, 1, layer.entries);
      }
    }
    chart.finish_coordinates(weights, x_);
  }

  const Vector& coordinates() const { return x_; }

 private:
  static HermitianSpectrum spectrum_of(const Planar& hermitian) {
    HermitianSpectrum spectrum(hermitian.size());
    spectrum.compute(hermitian, true);
    return spectrum;
  }

  static Planar columns(const Planar& matrix, Span span) {
    Planar result(matrix.size(), span.size);
    for (Index j = 0; j < span.size; ++j) {
      for (Index i = 0; i < matrix.size(); ++i) result.set(i, j, matrix(i, span.first + j));
    }
    return result;
  }

  static Planar column(const Planar& matrix, Index j) { return columns(matrix, {j, 1}); }

  void write(const Planar& matrix, double factor, Span entries) {
    const Index rows = matrix.size(), first = entries.first, half = entries.size / 2;
    for (Index k = 0; k < rows * matrix.columns(); ++k) {
      x_[first + k] = factor * matrix.real(k % rows, k / rows);
      x_[first + half + k] = factor * matrix.imag(k % rows, k / rows);
    }
  }

  // It leaves as much as the rest have on average. Any white noise is taken along with it.
  double take_main(const Layer& layer, const ComplexMatrix& rho, const Planar* main,
                   double* white) {
    const HermitianSpectrum spectrum = spectrum_of(Planar(rho));
    const double largest = spectrum.values()[d_ - 1];
    const double left = std::min(std::max(1 - largest, 1e-17) / (d_ - 1), 0.9 * largest);
    const double least = std::min(std::max(spectrum.values()[0], 1e-17), left);
    const double level = white ? 0.9 * random_.uniform() * least : 0;
    if (white) *white = d_ * level;
    for (Index j = 0; j < d_; ++j) {
      const double value = j == d_ - 1 && !main ? left : std::max(spectrum.values()[j], 1e-17);
      const double root = std::sqrt(value - level);
      for (Index i = 0; i < d_; ++i) {
        root_.set(i, j, spectrum.vectors()(i, j) * root);
        inverse_root_.set(j, i, std::conj(spectrum.vectors()(i, j)) / root);
      }
    }
    write(main ? *main : column(spectrum.vectors(), d_ - 1), 1, layer.entries);
    return main ? take(*main, std::min(1 - (left - level) / largest, 1 - 1e-15)) : largest - left;
  }

  double take_local(const Layer& layer, const std::vector<Index>& dimensions) {
    double sum = 0;
    for_each_party(layer, dimensions, [&](Span, Index at, Index size, Index stride) {
      // Only some entries of a large party's matrix are searched, or that would take minutes.
      const Index count = size * size, searched = std::min<Index>(count, 256);
      Planar images(d_, searched);
      Vector unit = Vector::Constant(2 * count, 0);
      for (Index k = 0; k < searched; ++k) {
        unit[k] = 1;
        LocalAction(unit.data(), size, stride, x_.data(), d_)
            .apply(&images.real(0, k), &images.imag(0, k));
        unit[k] = 0;
      }
      const Planar basis = orthonormalising(images), whitened = inverse_root_ * (images * basis);
      const Planar matrix = basis * column(spectrum_of(whitened.adjoint() * whitened).vectors(), 0);
      const double weight = take(local_kets_.emplace_back(images * matrix), local_share());
      write(matrix, std::sqrt(weight), {at, 2 * count});
      sum += weight;
    });
    return sum;
  }

  // Each party's part of the layer is in proportion to the most that it could take alone.
  double take_errors(const Layer& layer, const std::vector<Index>& dimensions) {
    PauliErrors errors(layer, dimensions);
    Planar kets(d_, layer.columns.size);
    for (Index k = 0; k < layer.entries.size; k += 2) x_[layer.entries.first + k] = 1;
    errors.apply(x_.data(), kets, 0);
    for (Index j = 0; j < kets.columns(); ++j) local_kets_.push_back(column(kets, j));
    for_each_party(layer, dimensions, [&](Span own, Index at, Index, Index) {
      const Planar whitened = inverse_root_ * columns(kets, own);
      x_[at] = 1 / std::sqrt(spectrum_of(whitened.adjoint() * whitened).values()[own.size - 1]);
    });
    errors.apply(x_.data(), kets, 0);
    const double white = errors.whiteness(x_.data());
    Planar state = kets * kets.adjoint();
    state.values() *= (1 - white) / dot(kets.values(), kets.values());
    for (Index i = 0; i < d_; ++i) state.real(i, i) += white / d_;
    return take_mixed(state, local_share());
  }

  double local_share() { return 0.4 + 0.5 * random_.uniform(); }

  // The mixtures of the columns that are orthonormal, less those that are short.
  static Planar orthonormalising(const Planar& columns) {
    const HermitianSpectrum overlaps = spectrum_of(columns.adjoint() * columns);
    const Index size = columns.columns();
    Index first = 0;
    while (overlaps.values()[first] < 0.1 * overlaps.values()[size - 1]) ++first;
    Planar result(size, size - first);
    for (Index j = first; j < size; ++j) {
      for (Index i = 0; i < size; ++i) {
        result.set(i, j - first, overlaps.vectors()(i, j) / std::sqrt(overlaps.values()[j]));
      }
    }
    return result;
  }

  double take_ket(const Layer& layer) {
    const Planar ket = column(spectrum_of(root_ * root_.adjoint()).vectors(), d_ - 1);
    write(ket, 1, layer.entries);
    double foreign = 1;  // How little of it a local layer could give.
    for (const Planar& local : local_kets_)
      foreign = std::min(foreign, 1 - std::norm((local.adjoint() * ket)(0, 0)));
    return take(ket, (0.1 + 0.6 * random_.uniform()) * foreign * foreign + 1e-9);
  }

  // Takes from what is left a share of the most of this unit ket that it holds. Returns the weight.
  double take(const Planar& ket, double share) {
    const Planar along = inverse_root_ * ket;
    const double most = 1 / dot(along.values(), along.values()), kept = std::sqrt(1 - share);
    Planar from_root = ket * along.adjoint(),
           to_inverse = along * (along.adjoint() * inverse_root_);
    from_root.values() *= (kept - 1) * most;
    to_inverse.values() *= (1 / kept - 1) * most;
    root_ += from_root;
    inverse_root_ += to_inverse;
    return share * most;
  }

  // The same for a state of any rank.
  double take_mixed(const Planar& state, double share) {
    const HermitianSpectrum held = spectrum_of(inverse_root_ * state * inverse_root_.adjoint());
    const double weight = share / held.values()[d_ - 1];
    Planar shrunk(d_), grown(d_);
    for (Index j = 0; j < d_; ++j) {
      const double kept = std::sqrt(1 - weight * held.values()[j]);
      for (Index i = 0; i < d_; ++i) {
        shrunk.set(i, j, held.vectors()(i, j) * kept);
        grown.set(j, i, std::conj(held.vectors()(i, j)) / kept);
      }
    }
    root_ = root_ * shrunk;
    inverse_root_ = grown * inverse_root_;
    return weight;
  }

  Index d_;
  Random& random_;
  Planar root_, inverse_root_;  // What is left of ρ is root root†.
  std::vector<Planar> local_kets_;
  Vector x_;
};

}  // namespace rhobar
