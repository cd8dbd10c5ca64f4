// The host board: a POSIX process whose serial link is the terminal device named on its command
// line.
#include "board.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/select.h>
#include <sys/time.h>
#include <termios.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <ctime>

namespace estikit::firmware::board {
namespace {

constexpr int kWatchdogExitStatus = 70;
int link_descriptor = -1;
// The numbers that follow the device on the command line.
double stored_numbers[256];
std::size_t stored_count = 0;

Nanoseconds read_clock(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return time.tv_sec * kSecond + time.tv_nsec;
}

bool open_link(const char* device) {
  link_descriptor = open(device, O_RDWR | O_NOCTTY | O_NONBLOCK);
  termios settings{};
  if (link_descriptor < 0 || tcgetattr(link_descriptor, &settings) != 0) return false;
  cfmakeraw(&settings);
  return tcsetattr(link_descriptor, TCSANOW, &settings) == 0;
}

}  // namespace

Nanoseconds now() { return read_clock(CLOCK_MONOTONIC); }

Nanoseconds busy_time() { return read_clock(CLOCK_THREAD_CPUTIME_ID); }

void wait(Nanoseconds deadline) {
  const Nanoseconds left = deadline - now();
  if (left <= 0) return;
  const timespec timeout{left / kSecond, left % kSecond};
  fd_set readable;
  FD_ZERO(&readable);
  FD_SET(link_descriptor, &readable);
  pselect(link_descriptor + 1, &readable, nullptr, nullptr, &timeout, nullptr);
}

long read(std::uint8_t* bytes, std::size_t capacity) {
  if (capacity == 0) return 0;
  const ssize_t count = ::read(link_descriptor, bytes, capacity);
  if (count > 0) return count;
  return count < 0 && (errno == EAGAIN || errno == EINTR) ? 0 : -1;
}

void write(const std::uint8_t* bytes, std::size_t count) {
  while (count > 0) {
    const ssize_t written = ::write(link_descriptor, bytes, count);
    if (written < 0) {
      if (errno != EAGAIN && errno != EINTR) return;  // the next read finds the link closed
      pollfd writable{link_descriptor, POLLOUT, 0};
      if (poll(&writable, 1, -1) > 0 && (writable.revents & POLLHUP) != 0) return;
      continue;
    }
    bytes += written;
    count -= written;
  }
}

void kick_watchdog(Nanoseconds timeout) {
  itimerval timer{};
  timer.it_value.tv_sec = timeout / kSecond;
  timer.it_value.tv_usec = static_cast<suseconds_t>(timeout % kSecond / kMicrosecond);
  setitimer(ITIMER_PROF, &timer, nullptr);
}

std::size_t stack_used() { return 0; }

const double* stored_config(std::size_t& count) {
  count = stored_count;
  return stored_numbers;
}

}  // namespace estikit::firmware::board

int main(int argc, char** argv) {
  namespace firmware = estikit::firmware;
  if (argc < 2 || argc > 2 + 256 || !firmware::board::open_link(argv[1])) {
    std::fprintf(stderr, "usage: %s SERIAL_DEVICE [CONFIG...]\n", argv[0]);
    return 2;
  }
  for (int i = 2; i < argc; ++i) {
    firmware::board::stored_numbers[firmware::board::stored_count++] =
        std::strtod(argv[i], nullptr);
  }
  std::signal(SIGPROF, [](int) { _exit(firmware::board::kWatchdogExitStatus); });
  return firmware::run_firmware();
}
