// Tells long loops when to stop, and tells the caller how far they have come.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <thread>

#include "rhobar/numeric/types.hpp"

namespace rhobar {

// Counts steps over all chains. The total is the present estimate, and can grow.
struct Progress {
  bool warming_up;
  Index done, total;           // Both are 0 while a model is fitted.
  bool is_comparison = false;  // A short run for a check, after the main one.
};

// Called about 20 times a second, always on the thread that started the run. It returns false
// to cancel, and must not throw.
using Observer = std::function<bool(const Progress&)>;

class Monitor {
 public:
  explicit Monitor(Observer observer = {}) : observer_(std::move(observer)) {}

  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

  // In seconds from construction. Not to be called while chains run.
  void set_deadline(double deadline) { deadline_ = deadline; }

  bool should_stop() { return poll() >= deadline_ || cancelled_.load(std::memory_order_relaxed); }

  bool cancelled() {
    poll();
    return cancelled_.load(std::memory_order_relaxed);
  }

  void cancel() { cancelled_ = true; }

  void begin(bool warming_up) {
    warming_up_ = warming_up;
    done_ = total_ = 0;
  }
  void expect(Index steps) { total_ = done_ + steps; }
  void count(Index steps) { done_.fetch_add(steps, std::memory_order_relaxed); }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr double kPollInterval = 0.05;

  double poll() {
    const double now = seconds();
    if (observer_ && this_thread_() == owner_ && now >= next_poll_ && !cancelled_) {
      if (!observer_({warming_up_, done_, total_})) cancel();
      next_poll_ = seconds() + kPollInterval;
    }
    return now;
  }

  Observer observer_;
  Clock::time_point start_ = Clock::now();
  // Through a pointer, since modules with a C++ runtime each may number the threads differently.
  std::thread::id (*this_thread_)() = [] { return std::this_thread::get_id(); };
  std::thread::id owner_ = this_thread_();
  double deadline_ = kInfinity, next_poll_ = kPollInterval;
  bool warming_up_ = true;
  Index total_ = 0;
  std::atomic<bool> cancelled_ = false;
  alignas(64) std::atomic<Index> done_ = 0;  // Apart from what every thread keeps reading.
};

}  // namespace rhobar
