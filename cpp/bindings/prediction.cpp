// What draws predict for the counters, and how far counts lie from that.
#include "bindings.hpp"
#include "rhobar/likelihood/noise.hpp"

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

// Counts and means are (draws, counts), with a scatter for each draw or none.
Array<double> deviances(const Array<double>& counts, const Array<double>& means,
                        const std::optional<Array<double>>& scatter) {
  require(counts.ndim() == 2 && means.ndim() == 2 && counts.shape(0) == means.shape(0) &&
              counts.shape(1) == means.shape(1) && (!scatter || scatter->size() == means.shape(0)),
          "the counts, means and scatter differ in shape");
  const Index draws = means.shape(0), size = means.shape(1);
  auto all = empty_array<double>({draws, size});
  double* out = all.mutable_data();
  without_gil([&] {
    for (Index i = 0, at = 0; i < draws; ++i, at += size) {
      const Noise noise(scatter ? std::optional(scatter->data()[i]) : std::nullopt);
      noise.write_deviances(counts.data() + at, means.data() + at, size, out + at);
    }
  });
  return all;
}

Array<double> variances(const Array<double>& means, std::optional<double> scatter) {
  auto values = from_array<Vector>(means);
  for (Index i = 0; i < values.size(); ++i) values[i] = Noise(scatter).variance(values[i]);
  return to_array(values);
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
  module.def("deviances", &deviances);
  module.def("variances", &variances);
}

}  // namespace rhobar::bindings
