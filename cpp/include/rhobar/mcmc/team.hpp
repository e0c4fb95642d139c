// The threads of one run. This is the only file that knows OpenMP, which is optional.
#pragma once

#include <algorithm>
#include <exception>

#include "rhobar/mcmc/monitor.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif
#if defined(_OPENMP) && defined(_LIBGOMP_OMP_LOCK_DEFINED) && !defined(_WIN32)
#include <pthread.h>
#define RHOBAR_GNU_OPENMP
#endif

namespace rhobar {

#ifdef _OPENMP
inline constexpr bool kHasOpenMp = true;
#else
inline constexpr bool kHasOpenMp = false;
#endif

// GNU OpenMP hangs in a forked child whose parent still held its threads. Call this once in any
// program that forks.
inline void release_threads_before_fork() {
#ifdef RHOBAR_GNU_OPENMP
  pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
#endif
}

class Team {
 public:
  // No threads given means all that OpenMP would use.
  Team([[maybe_unused]] int threads, Monitor& monitor) : monitor_(monitor) {
#ifdef _OPENMP
    threads_ = threads > 0 ? std::min(threads, kMostThreads) : omp_get_max_threads();
#endif
  }

  Monitor& monitor() const { return monitor_; }

  // Splits [0, count) into a run of neighbours a thread, and calls work(first, last) on each.
  template <class Work>
  void share(Index count, Work work) const {
    const int threads = static_cast<int>(std::min<Index>(threads_, count));
    if (threads <= 1) return work(Index{0}, count);
#ifdef _OPENMP
    std::atomic<int> finished = 0;
    std::exception_ptr failure;
#pragma omp parallel num_threads(threads)
    {
      const int member = omp_get_thread_num(), members = omp_get_num_threads();
      try {
        work(count * member / members, count * (member + 1) / members);
      } catch (...) {
#pragma omp critical(rhobar_failure)
        failure = std::current_exception();
        monitor_.cancel();
      }
      ++finished;
      if (member == 0) listen_until(finished, members);
    }
    if (failure) std::rethrow_exception(failure);
#endif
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
  int threads_ = 1;
};

}  // namespace rhobar
