// Built without OpenMP, under the thread sanitizer: chains still run on several threads, and give
// the draws of one.
#include <rhobar/mcmc/chains.hpp>
#include <rhobar/numeric/random.hpp>
#include <set>

#include "check.hpp"

namespace {

using namespace rhobar;

struct Noise final : Chain {
  Random random;
  double value = 0;
  std::thread::id thread;

  explicit Noise(std::uint32_t stream) : random(1, stream) {}
  void step(Monitor&) override {
    value += random.uniform();
    thread = std::this_thread::get_id();
  }
  Index row_size() const override { return 1; }
  void write_row(double* row) override { *row = value; }
};

// The chains' last values, and how many threads made them.
std::pair<std::vector<double>, Index> run(int threads) {
  Chains<Noise> chains;
  for (std::uint32_t i = 0; i < 5; ++i) chains.push_back(std::make_unique<Noise>(i));
  Monitor monitor([](const Progress&) { return true; });
  advance(chains, 1000, 0, Team(threads, monitor), [](Index, Index) {});
  std::vector<double> values;
  std::set<std::thread::id> used;
  for (const auto& chain : chains) {
    values.push_back(chain->value);
    used.insert(chain->thread);
  }
  return {values, std::ssize(used)};
}

bool passes_on_an_exception() {
  Monitor monitor;
  try {
    Team(3, monitor).for_each(3, [](Index i) {
      if (i > 0) throw std::range_error("from another thread");
    });
  } catch (const std::range_error&) {
    return monitor.cancelled();
  }
  return false;
}

}  // namespace

int main() {
  static_assert(!kHasOpenMp);
  for (const int threads : {2, 3, 5}) {
    const auto [values, used] = run(threads);
    check(values == run(1).first && used == threads, std::to_string(threads) + " threads");
  }
  check(run(0).second == std::min(default_threads(), 5), "all cores");
  check(passes_on_an_exception(), "exception");
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed != 0;
}
