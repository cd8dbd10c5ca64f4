#include "estikit/math/thread_pool.hpp"

#include <algorithm>

namespace estikit {
namespace {

// Several pieces a thread, so that one the host has paused does not hold up a whole share.
constexpr int kPiecesPerThread = 8;
// Steps often follow within microseconds, sooner than a sleeping thread wakes.
constexpr int kYieldsBeforeSleep = 400;

}  // namespace

ThreadPool::ThreadPool(int threads) {
  workers_.reserve(threads - 1);
  for (int thread = 1; thread < threads; ++thread) {
    workers_.emplace_back([this, thread] { serve(thread); });
  }
}

ThreadPool::~ThreadPool() {
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_all();
  for (std::thread& worker : workers_) worker.join();
}

void ThreadPool::run(int count, const void* context, Call call) {
  if (workers_.empty() || count < 2) {
    call(context, 0, count, 0);
    return;
  }
  count_ = count;
  pieces_ = std::min(count, threads() * kPiecesPerThread);
  context_ = context;
  call_ = call;
  unfinished_ = pieces_;
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    unclaimed_ = pieces_;
  }
  wake_.notify_all();
  take_pieces(0);
  while (unfinished_ > 0) std::this_thread::yield();
}

void ThreadPool::take_pieces(int thread) {
  for (int left = unclaimed_; left > 0; left = unclaimed_) {
    if (!unclaimed_.compare_exchange_weak(left, left - 1)) continue;
    const auto edge = [this](std::int64_t piece) {
      return static_cast<int>(piece * count_ / pieces_);
    };
    call_(context_, edge(pieces_ - left), edge(pieces_ - left + 1), thread);
    --unfinished_;
  }
}

void ThreadPool::serve(int thread) {
  const auto called = [this] { return unclaimed_ > 0 || stopping_; };
  while (!stopping_) {
    for (int i = 0; i < kYieldsBeforeSleep && !called(); ++i) std::this_thread::yield();
    if (!called()) {
      std::unique_lock<std::mutex> lock(mutex_);
      wake_.wait(lock, called);
    }
    take_pieces(thread);
  }
}

}  // namespace estikit
