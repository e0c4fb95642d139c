// Linear inversion: the Hermitian matrix whose probabilities come nearest to a table of values.
#pragma once

#include "rhobar/fit/conjugate_gradients.hpp"
#include "rhobar/fit/inverse_frames.hpp"
#include "rhobar/posterior/compiled_model.hpp"

namespace rhobar {

// Also says whether the solver converged. Unless `is_unique`, the matrix has the least norm, which
// a preconditioner would spoil.
inline std::pair<ComplexMatrix, bool> least_squares(const CompiledModel& compiled,
                                                    const RowMatrix& values, bool is_unique,
                                                    Index most_steps, Monitor& monitor) {
  const Model& model = compiled.model();
  const StateAxes axes(model);
  const std::unique_ptr<Predictor> predictor = compiled.predictor();
  const auto draw_of = [&](const Vector& x) {
    return Draw{axes.matrix(x.data()).matrix(), compiled.layout().start()};
  };
  const Draw anywhere = draw_of(Vector::Constant(axes.size(), 0));
  const auto backward = [&](const RowMatrix& table) {
    return axes.coordinates(predictor->pull_back(anywhere, table, {}).state);
  };
  const InverseFrames frames(model);
  const Vector gradient = backward(values);
  const double negligible = 1e-26 * dot(gradient, gradient);
  const auto [x, end] = conjugate_gradients(
      [&](const Vector& move) {
        return backward(RowMatrix(predictor->respond(draw_of(move)).shares));
      },
      [&](const Vector& left) {
        return is_unique ? axes.coordinates(frames(draw_of(left).rho)) : left;
      },
      gradient, {[&](double left, double) { return left <= negligible; }, most_steps}, monitor);
  return {draw_of(x).rho, end == Solved::End::kSolved};
}

}  // namespace rhobar
