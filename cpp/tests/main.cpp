// dsft_tests [suite]: runs one suite, or all, on each variant of the kernels that this CPU has.
#include <iostream>
#include <map>

#include "check.hpp"

int main(int argc, char** argv) try {
  using namespace dsft;
  const std::map<std::string, void (*)(Context&)> suites = {
      {"arithmetic", test::arithmetic},
      {"dft", test::dft},
      {"filter_bank", test::filter_bank},
      {"lines", test::all_lines},
      {"paper", test::paper},
      {"peeling", test::peeling},
      {"threads", test::threads},
      {"fields", test::fields},
  };
  int ran = 0;
  for (const auto& [name, suite] : suites) {
    if (argc > 1 && name != argv[1]) continue;
    for (const Kernels* kernels : supported_kernels()) {
      std::cout << name << " on " << kernels->name << '\n';
      Workspace workspace;
      Team team;
      Context context{*kernels, workspace, team};
      suite(context);
      ++ran;
    }
  }
  CHECK(ran > 0);
  return 0;
} catch (const std::exception& error) {
  std::cerr << "failed: " << error.what() << '\n';
  return 1;
}
