#include "estikit/math/thread_pool.hpp"

namespace estikit {
namespace {

// Several pieces a thread, so that one the host has paused does not hold up a whole share.
constexpr int kPiecesPerThread = 8;
// Steps often follow within microseconds, sooner than a sleeping thread wakes.
constexpr int kYieldsBeforeSleep = 400;

}  // namespace

ThreadPool::ThreadPool(int threads) : shares_(threads) {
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
  context_ = context;
  call_ = call;
  unfinished_ = threads() * kPiecesPerThread;
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    for (Share& share : shares_) share.unclaimed = kPiecesPerThread;
  }
  wake_.notify_all();
  take_pieces(0);
  while (unfinished_ > 0) std::this_thread::yield();
}

// A thread starts with the same share at every step, whose data is then still in its core's cache.
void ThreadPool::take_pieces(int thread) {
  const auto edge = [this](std::int64_t piece) {
    return static_cast<int>(piece * count_ / threads() / kPiecesPerThread);
  };
  for (int turn = 0; turn < threads(); ++turn) {
    const int owner = (thread + turn) % threads();
    std::atomic<int>& unclaimed = shares_[owner].unclaimed;
    for (int left = unclaimed; left > 0; left = unclaimed) {
      if (!unclaimed.compare_exchange_weak(left, left - 1)) continue;
      const int piece = (owner + 1) * kPiecesPerThread - left;
      if (edge(piece) < edge(piece + 1)) call_(context_, edge(piece), edge(piece + 1), thread);
      --unfinished_;
    }
  }
}

void ThreadPool::serve(int thread) {
  const auto called = [&] { return shares_[thread].unclaimed > 0 || stopping_; };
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
