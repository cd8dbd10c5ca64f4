// Workers that are started once and then share out ranges with no allocation.
#pragma once

#ifdef ESTIKIT_BARE_METAL

namespace estikit {

// A microcontroller has the one thread.
struct ThreadPool {
  static constexpr int kMaxThreads = 1;
  explicit ThreadPool(int) {}

  template <class Work>
  void for_ranges(int count, const Work& work) {
    work(0, count, 0);
  }
};

}  // namespace estikit

#else

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <thread>
#include <vector>

namespace estikit {

class ThreadPool {
 public:
  static constexpr int kMaxThreads = 256;

  // The caller counts as one of the threads.
  explicit ThreadPool(int threads);
  ~ThreadPool();
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;

  int threads() const { return static_cast<int>(shares_.size()); }

  // Calls work(begin, end, thread) on pieces that cover [0, count), and waits for all of them.
  template <class Work>
  void for_ranges(int count, const Work& work) {
    run(count, &work, [](const void* context, int begin, int end, int thread) {
      (*static_cast<const Work*>(context))(begin, end, thread);
    });
  }

 private:
  using Call = void (*)(const void*, int, int, int);
  void run(int count, const void* context, Call call);
  void take_pieces(int thread);
  void serve(int thread);

  // How many pieces of one thread's share are left, on a cache line of its own.
  struct alignas(64) Share {
    std::atomic<int> unclaimed{0};
  };

  std::vector<Share> shares_;
  std::vector<std::thread> workers_;
  std::mutex mutex_;
  std::condition_variable wake_;
  std::atomic<int> unfinished_{0};
  std::atomic<bool> stopping_{false};
  int count_ = 0;
  const void* context_ = nullptr;
  Call call_ = nullptr;
};

}  // namespace estikit

#endif
