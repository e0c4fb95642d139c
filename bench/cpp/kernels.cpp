// Times the likelihood, its gradient, a slice sweep and whole runs, by qubits and threads.
// Usage: rhobar_bench [most qubits, default 4]
#include <cstdio>
#include <cstdlib>

#include "peak.hpp"
#include "problems.hpp"
#include "rhobar/estimate.hpp"

namespace {

using namespace rhobar;

double gradient_seconds(const Model& model, Prior prior) {
  const auto compiled = compile(model)->with_prior(prior);
  const auto view =
      compiled->cartesian_posterior(Frame::computational(model.dimension()), Weighting::kByPrior);
  SmoothView& posterior = *view;
  const Vector x = posterior.coordinates_of(bench::truth(model));
  Vector gradient(x.size());
  return bench::seconds_a_call([&] { return posterior(x, gradient); });
}

void time_kernels(const bench::Problem& problem, double peak) {
  const Model& model = problem.model;
  const Draw truth = bench::truth(model);
  Likelihood likelihood(model);
  const Planar state(truth.rho);
  const double value = bench::seconds_a_call([&] {
    likelihood.set(state, truth.apparatus.data());
    return likelihood.value();
  });
  const double gradient = gradient_seconds(model, Prior::kUniform);
  std::printf("| %s | %.2f | %.2f | %.2f | %.0f%% |", problem.name.c_str(), 1e6 * value,
              1e6 * gradient, 1e6 * gradient_seconds(model, Prior::kScaleFree),
              100 * bench::gradient_operations(model) / gradient / peak);
  if (model.dimension() > 16) return void(std::puts(" |"));
  const auto compiled = compile(model);
  SliceChain chain(compiled->angle_posterior(truth), Random(1, 0));
  Monitor monitor;
  for (int sweep = 0; sweep < 20; ++sweep) chain.step(monitor);
  std::printf(" %.0f |\n", 1e6 * bench::seconds_a_call([&] { return chain.step(monitor), 0.0; }));
}

void time_run(const bench::Problem& problem, int threads) {
  Options options;
  options.threads = threads;
  options.goal.ess = problem.model.dimension() <= 8 ? 5000 : 1000;
  const Estimate result = estimate(problem.model, options);
  const Samples& samples = result.samples;
  std::printf("| %s | %d | %.3f | %.3f | %.1f | %.0f | %.0f | %s |\n", problem.name.c_str(),
              threads, result.warmup_seconds, samples.seconds,
              1.0 * samples.tally.evaluations / samples.tally.steps,
              samples.worst.ess_bulk / samples.seconds, samples.worst.ess_tail / samples.seconds,
              samples.converged ? "yes" : "NO");
  std::fflush(stdout);
}

}  // namespace

int main(int count, char** arguments) {
  const int most_qubits = count > 1 ? std::atoi(arguments[1]) : 4;
  if (count > 2 || most_qubits < 1 || most_qubits > 7) {
    std::fputs("usage: rhobar_bench [most qubits, 1 to 7]\n", stderr);
    return 2;
  }
  const std::vector<bench::Problem> problems = bench::problems(most_qubits);
  const double peak = bench::peak_operations_a_second();
  std::printf("Vector instructions: %s. Peak of one core: %.1f GFLOP/s.\n\n",
              Eigen::SimdInstructionSetsInUse(), peak / 1e9);
  std::puts(
      "| Problem | Likelihood, µs | Gradient, µs | Scale-free gradient, µs | Gradient's share of "
      "peak | Slice sweep, µs |\n|---|---|---|---|---|---|");
  for (const bench::Problem& problem : problems) time_kernels(problem, peak);
  std::puts(
      "\n| Problem | Threads | Warm-up, s | Sampling, s | Gradients per draw | Bulk ESS/s | Tail "
      "ESS/s | Converged |\n|---|---|---|---|---|---|---|---|");
  for (const bench::Problem& problem : problems) {
    for (int threads = 1; threads <= (kHasOpenMp ? 2 : 1); ++threads) time_run(problem, threads);
  }
}
