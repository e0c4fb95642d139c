// What draws predict for the counters, and the state that each reports.
#include "bindings.hpp"

namespace rhobar::bindings {
namespace {

// The first axis of each is the draw. What the model does not have is None.
struct Predictions {
  Array<double> log_likelihood;
  Array<double> detected;  // Each setting's sum of its shares.
  std::optional<Array<double>> shares, signals, backgrounds, scatter;
};

// Calls visit(predictor, i) for each draw, on several threads and without the GIL.
void for_each_draw(const CompiledModel& model, Index draws, int threads,
                   const std::function<void(Predictor&, Index)>& visit) {
  Listener listener;
  without_gil([&] {
    Monitor monitor(listener.observer());
    Team(threads, monitor).share(draws, [&](Index first, Index last) {
      const std::unique_ptr<Predictor> predictor = model.predictor();
      for (Index i = first; i < last && !monitor.cancelled(); ++i) visit(*predictor, i);
    });
  });
  listener.rethrow();
}

// Shares and backgrounds are large, so they come only `by_pattern`.
Predictions predict(const CompiledModel& model, const Array<Complex>& stack,
                    const Array<double>& unknowns, bool by_pattern, int threads) {
  const States states(stack);
  const Index draws = states.count, size = model.layout().size();
  const Index settings = model.model().settings(), patterns = model.model().patterns();
  require(states.dimension == model.model().dimension() && unknowns.ndim() == 2 &&
              unknowns.shape(0) == draws && unknowns.shape(1) == size,
          "the draws do not fit the model");
  Predictions all{
      empty_array<double>({draws}), empty_array<double>({draws, settings}), {}, {}, {}, {}};
  const auto make = [](bool wanted, std::optional<Array<double>>& array,
                       const std::vector<Index>& shape) {
    return wanted ? array.emplace(empty_array<double>(shape)).mutable_data() : nullptr;
  };
  double *values = all.log_likelihood.mutable_data(), *detected = all.detected.mutable_data();
  double* shares = make(by_pattern, all.shares, {draws, settings, patterns});
  double* signals = make(model.has_signal(), all.signals, {draws, settings});
  double* backgrounds = make(by_pattern && signals, all.backgrounds, {draws, settings, patterns});
  double* scatter = make(model.has_scatter(), all.scatter, {draws});
  const double* given = unknowns.data();
  for_each_draw(model, draws, threads, [&](Predictor& predictor, Index i) {
    const Prediction& one =
        predictor.predict({states[i], from_rows<Vector>(given + i * size, size, 1)});
    values[i] = one.log_likelihood;
    for (Index s = 0; s < settings; ++s) {
      detected[i * settings + s] = std::reduce(&one.shares(s, 0), &one.shares(s, 0) + patterns);
    }
    if (shares) write_rows(one.shares, shares + i * settings * patterns);
    if (signals) write_rows(one.signals, signals + i * settings);
    if (backgrounds) write_rows(one.backgrounds, backgrounds + i * settings * patterns);
    if (scatter) scatter[i] = one.scatter;
  });
  return all;
}

Draw draw_of(const CompiledModel& model, const Array<Complex>& state,
             const Array<double>& unknowns) {
  Draw draw{from_array<ComplexMatrix>(state), from_array<Vector>(unknowns)};
  const Index d = model.model().dimension();
  require(draw.rho.rows() == d && draw.rho.cols() == d &&
              draw.apparatus.size() == model.layout().size(),
          "the draw does not fit the model");
  return draw;
}

Array<Complex> reported(const CompiledModel& model, const Array<Complex>& state,
                        const Array<double>& unknowns) {
  return to_array(model.reported(draw_of(model, state, unknowns)));
}

// At unit rates.
Array<double> mean_slopes(const CompiledModel& model, const Array<Complex>& state,
                          const Array<double>& unknowns) {
  return to_array(model.predictor()->mean_slopes(draw_of(model, state, unknowns),
                                                 Vector::Constant(model.model().settings(), 1)));
}

}  // namespace

void bind_prediction(py::module_& module, ModelClass& model) {
  py::class_<Predictions>(module, "Predictions")
      .def_readonly("log_likelihood", &Predictions::log_likelihood)
      .def_readonly("detected", &Predictions::detected)
      .def_readonly("shares", &Predictions::shares)
      .def_readonly("signals", &Predictions::signals)
      .def_readonly("backgrounds", &Predictions::backgrounds)
      .def_readonly("scatter", &Predictions::scatter);
  model.def("predict", &predict, "states"_a, "unknowns"_a, "by_pattern"_a, "threads"_a);
  model.def("reported", &reported).def("mean_slopes", &mean_slopes);
}

}  // namespace rhobar::bindings
