// Feeds the RINEX readers, and evaluates the orbits. Built with -DESTIKIT_LIBFUZZER it is a
// libFuzzer target (see bench/nav/reading.py); otherwise it mutates the files that it is given,
// with a fixed seed, and prints how many of the mutants were read and how many refused.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <iterator>
#include <random>

#include "estikit/nav/rinex.hpp"

namespace {

using namespace estikit::nav;

template <class Reader>
bool read(std::string_view bytes, Reader& reader) {
  // In two pieces, so that a line is split.
  reader.feed(bytes.substr(0, bytes.size() / 3));
  reader.feed(bytes.substr(bytes.size() / 3));
  reader.finish();
  return reader.problem.empty();
}

bool exercise(std::string_view bytes) {
  ObservationReader observations;
  NavigationReader navigation;
  const bool first = read(bytes, observations), second = read(bytes, navigation);
  double time = -1;
  for (const Observation& row : observations.rows) {
    if (!(row.time >= time && row.satellite > 0 && row.satellite < kSatelliteNumbers)) std::abort();
    time = row.time;
  }
  for (const Ephemeris& row : navigation.rows) {
    if (!(row.satellite > 0 && row.satellite < kSatelliteNumbers)) std::abort();
    satellite_at(row, row.toe + validity(row));
  }
  return first || second;
}

}  // namespace

#ifdef ESTIKIT_LIBFUZZER
// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  exercise({reinterpret_cast<const char*>(data), size});
  return 0;
}
#else
int main(int count, char** paths) {
  constexpr int kMutants = 1500;
  constexpr std::string_view kLetters = " \n\n>0123456789-.DGECR";
  std::mt19937 random(1);  // NOLINT(bugprone-random-generator-seed): repeatable on purpose
  int accepted = 0;
  for (int i = 1; i < count; ++i) {
    std::ifstream file(paths[i], std::ios::binary);
    const std::string whole(std::istreambuf_iterator<char>(file), {});
    for (int k = 0; k < kMutants; ++k) {
      std::string mutant = whole.substr(0, 1 + random() % 12000);
      for (int edit = 0; edit < k % 4; ++edit) {
        mutant.replace(random() % (mutant.size() + 1), random() % 3, random() % 3,
                       kLetters[random() % kLetters.size()]);
      }
      accepted += exercise(mutant) ? 1 : 0;
    }
  }
  std::printf("%d %d\n", accepted, (count - 1) * kMutants - accepted);
}
#endif
