// The threads of one run. This is the only file that knows OpenMP. Without it, the threads are the
// standard library's, and they share the work in the same way.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <exception>
#include <system_error>

#include "rhobar/mcmc/monitor.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif
#if defined(_OPENMP) && defined(_LIBGOMP_OMP_LOCK_DEFINED) && !defined(_WIN32)
#include <pthread.h>
#define RHOBAR_GNU_OPENMP
#endif

namespace rhobar {

// GNU OpenMP hangs in a forked child whose parent still held its threads. Call this once in any
// program that forks.
inline void release_threads_before_fork() {
#ifdef RHOBAR_GNU_OPENMP
  pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
#endif
}

// on_threads calls task(member, members) on up to so many threads, of which this one is member 0.
// The task must not throw.
#ifdef _OPENMP
inline constexpr bool kHasOpenMp = true;

inline int default_threads() { return omp_get_max_threads(); }

inline void on_threads(int threads, const std::function<void(int, int)>& task) {
#pragma omp parallel num_threads(threads)
  task(omp_get_thread_num(), omp_get_num_threads());
}
#else
inline constexpr bool kHasOpenMp = false;

inline int default_threads() {
  const char* given = std::getenv("OMP_NUM_THREADS");
  const long wanted = given ? std::strtol(given, nullptr, 10) : 0;
  return std::clamp<long>(wanted > 0 ? wanted : std::thread::hardware_concurrency(), 1, 1 << 16);
}

inline void on_threads(int threads, const std::function<void(int, int)>& task) {
  std::atomic<int> members = 0;  // Unknown until all that can start have started.
  std::vector<std::thread> others;
  others.reserve(threads);
  try {
    for (int member = 1; member < threads; ++member) {
      others.emplace_back([&, member] {
        while (members == 0) std::this_thread::yield();
        task(member, members);
      });
    }
  } catch (const std::system_error&) {  // The threads that there are take all the work.
  }
  members = static_cast<int>(others.size()) + 1;
  task(0, members);
  for (std::thread& other : others) other.join();
}
#endif

class Team {
 public:
  // No threads given means one for each core, or as many as OMP_NUM_THREADS says.
  Team(int threads, Monitor& monitor)
      : monitor_(monitor),
        threads_(std::min(threads > 0 ? threads : default_threads(), kMostThreads)) {}

  Monitor& monitor() const { return monitor_; }

  // Splits [0, count) into a run of neighbours a thread, and calls work(first, last) on each.
  template <class Work>
  void share(Index count, Work work) const {
    const int threads = static_cast<int>(std::min<Index>(threads_, count));
    if (threads <= 1) return work(Index{0}, count);
    std::atomic<int> finished = 0;
    std::atomic<bool> failed = false;
    std::exception_ptr failure;
    on_threads(threads, [&](int member, int members) {
      try {
        work(count * member / members, count * (member + 1) / members);
      } catch (...) {
        if (!failed.exchange(true)) failure = std::current_exception();
        monitor_.cancel();
      }
      ++finished;
      if (member == 0) listen_until(finished, members);
    });
    if (failure) std::rethrow_exception(failure);
  }

  template <class Work>
  void for_each(Index count, Work work) const {
    share(count, [&](Index first, Index last) {
      for (Index i = first; i < last; ++i) work(i);
    });
  }

 private:
  static constexpr int kMostThreads = 256;

  // Only the first thread hears a cancellation, so it must not sleep in the closing barrier.
  void listen_until(const std::atomic<int>& finished, int members) const {
    const double start = monitor_.seconds();
    while (finished < members) {
      monitor_.cancelled();
      if (monitor_.seconds() - start < 2e-3) {
        std::this_thread::yield();
      } else {
        std::this_thread::sleep_for(std::chrono::microseconds(200));
      }
    }
  }

  Monitor& monitor_;
  int threads_;
};

}  // namespace rhobar
