// The layered prior's chart for a channel that preserves the trace. The first layer is the unitary
// nearest to its ket, which is Haar-distributed, and the mixture is then made to preserve the
// trace.
#pragma once

#include "rhobar/state/channel/trace_preserving.hpp"
#include "rhobar/state/layered/peeling.hpp"

namespace rhobar {

class LayeredChannelChart {
 public:
  // The stiffness holds the ket near a unitary. It leaves the distribution of the channel as it is.
  LayeredChannelChart(LayeredChart inner, Index side, double stiffness)
      : d_(side),
        inner_(std::move(inner)),
        channel_(side),
        root_(side, stiffness),
        x_(inner_.size()),
        ket_(side),
        by_ket_(side),
        small_(side),
        other_(side) {}

  Index size() const { return inner_.size(); }
  const std::vector<Layer>& layers() const { return inner_.layers(); }
  const std::vector<Span>& spheres() const { return inner_.spheres(); }
  const Planar& state() const { return channel_.state(); }
  const Vector& loads_at(const double* x) { return inner_.loads_at(x); }
  void pull_back_loads(const double* x, const double* slopes, double* gradient) {
    inner_.pull_back_loads(x, slopes, gradient);
  }

  RHOBAR_HOT void set_coordinates(const double* x) {
    std::copy_n(x, x_.size(), x_.data());
    read(x, ket_);
    write(nearest_unitary(), x_.data());
    inner_.set_coordinates(x_.data());
    channel_.build(inner_.state());
  }

  // As LayeredChart::pull_back, with the density that holds the ket. It changes `slope`.
  RHOBAR_HOT double pull_back(Planar& slope, double* gradient) {
    channel_.pull_back(slope);
    const double log_lengths = inner_.pull_back(slope, gradient);
    read(gradient, by_ket_);
    multiply<RightFactor::kAdjoint, Wanted::kAll>(ket_, by_ket_, small_);
    small_.values() *= 0.5;
    multiply<RightFactor::kFull, Wanted::kAll>(root_.pull_back(small_), ket_, other_);
    multiply<RightFactor::kFull, Wanted::kAll>(root_.root(), by_ket_, small_);
    add_multiple(2.0 * d_, other_.values().data(), other_.values().size(), small_.values().data());
    write(small_, gradient);
    return log_lengths + root_.log_tether();
  }

  // A random one of the points that give the channel of `rho`, which has full rank. Any M ⊗ 1 on
  // both sides of a Choi state is divided out again, so it takes the M that makes the leading
  // eigenvector a unitary, or as near to one as is safe.
  Vector start_at(const ComplexMatrix& rho, Random& random) {
    constexpr double kLeastMarginal = 0.3, kJitter = 1e-9;
    const Planar choi = channel_.build(Planar(rho));
    HermitianSpectrum spectrum(d_ * d_);
    spectrum.compute(choi, true);
    const Vector jitter = random.normal(2 * d_ * d_);
    for (Index k = 0; k < d_ * d_; ++k) {
      const Complex shift(jitter[2 * k], jitter[2 * k + 1]);
      ket_.set(k / d_, k % d_, spectrum.vectors()(k, d_ * d_ - 1) + kJitter * shift);
    }
    Planar raw = channel_.transform(choi, root_.compute(marginal(), kLeastMarginal));
    double trace = 0;
    for (Index k = 0; k < d_ * d_; ++k) trace += raw.real(k, k);
    raw.values() *= 1 / trace;
    // A ket that is nearly singular loses precision, which later rounds restore.
    for (int round = 0; round < 3; ++round) {
      multiply<RightFactor::kFull, Wanted::kAll>(root_.compute(marginal(), 1e-12), ket_, other_);
      std::swap(ket_, other_);
    }
    Planar main(d_ * d_, 1);
    for (Index k = 0; k < d_ * d_; ++k) main.set(k, 0, ket_(k / d_, k % d_));
    return Peeling(inner_, raw.hermitian(), random, &main).coordinates();
  }

 private:
  // The ket is held as a matrix, with a row for each input.
  void read(const double* entries, Planar& matrix) const {
    for (Index k = 0; k < d_ * d_; ++k)
      matrix.set(k / d_, k % d_, {entries[k], entries[d_ * d_ + k]});
  }

  void write(const Planar& matrix, double* entries) const {
    for (Index k = 0; k < d_ * d_; ++k) {
      entries[k] = matrix.real(k / d_, k % d_);
      entries[d_ * d_ + k] = matrix.imag(k / d_, k % d_);
    }
  }

  const Planar& marginal() {
    multiply<RightFactor::kAdjoint, Wanted::kLower>(ket_, ket_, small_);
    small_.values() *= static_cast<double>(d_);
    return small_;
  }

  const Planar& nearest_unitary() {
    multiply<RightFactor::kFull, Wanted::kAll>(root_.compute(marginal()), ket_, other_);
    return other_;
  }

  Index d_;
  LayeredChart inner_;
  TracePreserving channel_;
  InverseRoot root_;
  Vector x_;  // The inner chart's coordinates.
  Planar ket_, by_ket_, small_, other_;
};

}  // namespace rhobar
