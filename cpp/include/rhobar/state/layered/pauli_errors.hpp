// The columns of a dephasing or depolarising layer. Each is the first layer's ket after one error
// XᵃZᵇ on one party, times that party's amplitude. For a qudit X is the shift and Z the clock.
#pragma once

#include <numbers>

#include "rhobar/numeric/planar.hpp"
#include "rhobar/state/layered/layers.hpp"

namespace rhobar {

class PauliErrors {
 public:
  // It has no columns for a layer of another kind.
  PauliErrors(const Layer& layer, const std::vector<Index>& dimensions)
      : d_(product_of(dimensions)) {
    if (!is_pauli(layer.kind)) return;
    if (layer.kind == LayerKind::kDephasing) means_.resize(layer.columns.size);
    for_each_party(layer, dimensions, [&](Span columns, Index at, Index size, Index stride) {
      for (Index error = 1; error <= columns.size; ++error) {
        amplitudes_.push_back(at);
        for (Index i = 0; i < d_; ++i) {
          const Index level = i / stride % size, source = (level + error / size) % size;
          const double angle = 2 * std::numbers::pi * (error * source % size) / size;
          entries_.push_back({i + (source - level) * stride, std::cos(angle), std::sin(angle)});
        }
      }
    });
  }

  // `x` has all of the chart's coordinates, of which the ket's come first.
  RHOBAR_HOT void apply(const double* x, Planar& factor, Index first_column) const {
    const Entry* entry = entries_.data();
    for (Index column = first_column; const Index at : amplitudes_) {
      double *real = &factor.real(0, column), *imag = &factor.imag(0, column);
      for (Index i = 0; i < d_; ++i, ++entry) {
        const auto [re, im] = entry->times(x[at], x[at + 1]);
        real[i] = re * x[entry->source] - im * x[d_ + entry->source];
        imag[i] = re * x[d_ + entry->source] + im * x[entry->source];
      }
      ++column;
    }
  }

  // From the slope in the columns. Writes that in the amplitudes, and adds to that in the ket.
  RHOBAR_HOT void pull_back(const double* x, const Planar& slope, Index first_column,
                            double* gradient) const {
    for (const Index at : amplitudes_) gradient[at] = gradient[at + 1] = 0;
    const Entry* entry = entries_.data();
    for (Index column = first_column; const Index at : amplitudes_) {
      double by_re = 0, by_im = 0;
      for (Index i = 0; i < d_; ++i, ++entry) {
        const auto [re, im] = entry->times(slope.real(i, column), -slope.imag(i, column));
        const Index j = entry->source;
        by_re += re * x[j] - im * x[d_ + j];
        by_im -= re * x[d_ + j] + im * x[j];
        gradient[j] += re * x[at] - im * x[at + 1];
        gradient[d_ + j] -= re * x[at + 1] + im * x[at];
      }
      gradient[at] += by_re;
      gradient[at + 1] += by_im;
      ++column;
    }
  }

  // The part of a dephasing layer that is white noise instead: the eighth power of its overlap with
  // the ket. Dephasing leaves a basis state alone, so no count would hold the layer's weight there,
  // and chains would diverge. So high a power leaves the layer as it is for most other states.
  RHOBAR_HOT double whiteness(const double* x) {
    if (means_.empty()) return 0;
    ket_norm_ = dot(x, x, 2 * d_), amplitude_norm_ = overlap_ = 0;
    const Entry* entry = entries_.data();
    for (Index column = 0; const Index at : amplitudes_) {
      double re = 0, im = 0;
      for (Index i = 0; i < d_; ++i, ++entry) {
        const double square = x[i] * x[i] + x[d_ + i] * x[d_ + i];
        re += entry->cosine * square, im += entry->sine * square;
      }
      const auto [real, imag] = means_[column++] = {re / ket_norm_, im / ket_norm_};
      const double weight = x[at] * x[at] + x[at + 1] * x[at + 1];
      amplitude_norm_ += weight, overlap_ += weight * (real * real + imag * imag);
    }
    overlap_ /= amplitude_norm_;
    return overlap_ * seventh_power();
  }

  // After `whiteness`. Adds to `gradient`.
  RHOBAR_HOT void pull_back_whiteness(const double* x, double slope, double* gradient) const {
    if (means_.empty()) return;
    const double rise = 2 * slope * 8 * seventh_power() / amplitude_norm_;
    const Entry* entry = entries_.data();
    for (Index column = 0; const Index at : amplitudes_) {
      const auto [real, imag] = means_[column++];
      const double square = real * real + imag * imag;
      for (const Index k : {at, at + 1}) gradient[k] += rise * (square - overlap_) * x[k];
      const double factor = 2 * rise * (x[at] * x[at] + x[at + 1] * x[at + 1]) / ket_norm_;
      for (Index i = 0; i < d_; ++i, ++entry) {
        const double growth = factor * (real * entry->cosine + imag * entry->sine - square);
        gradient[i] += growth * x[i], gradient[d_ + i] += growth * x[d_ + i];
      }
    }
  }

 private:
  // An error's one entry in a row: where in the ket it reads, and its phase.
  struct Entry {
    Index source;
    double cosine, sine;

    std::pair<double, double> times(double re, double im) const {
      return {cosine * re - sine * im, cosine * im + sine * re};
    }
  };

  // A little less, so that the columns never vanish.
  double seventh_power() const {
    const double cube = overlap_ * overlap_ * overlap_;
    return (1 - 1e-9) * cube * cube * overlap_;
  }

  Index d_;
  std::vector<Index> amplitudes_;  // For each column, the place of its party's.
  std::vector<Entry> entries_;
  std::vector<std::pair<double, double>> means_;  // Of each error in the ket, if they dephase.
  double ket_norm_ = 0, amplitude_norm_ = 0, overlap_ = 0;
};

}  // namespace rhobar
