using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;

// In this process, as a project generated for each case would take longer to build than the case to run.
IConfig config = DefaultConfig.Instance.AddJob(Job.ShortRun.WithToolchain(InProcessEmitToolchain.Instance))
    .WithOptions(ConfigOptions.JoinSummary);
string[] arguments = args.Contains("--filter") ? args : [.. args, "--filter", "*"];
return BenchmarkSwitcher.FromAssembly(typeof(Program).Assembly).Run(arguments, config)
    .All(summary => !summary.HasCriticalValidationErrors && summary.Reports.All(report => report.Success)) ? 0 : 1;
