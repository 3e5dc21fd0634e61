using System.IO.Hashing;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using DistributedMining.Core;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.OneAnswer;

/// <summary>Every implementation joins the tests that a result is the same across silos, threads, vector widths and failures.</summary>
internal interface IJobCases
{
    /// <summary>Writes small seeded inputs to the folder and gives the cases, each over at least seven shards and quick to run.</summary>
    IEnumerable<JobCase> Create(Scratch inputs);
}

/// <summary>
/// Command lines that run in turn on a store. In a word, <c>{out}</c> stands for a folder whose files are compared too, and
/// <c>{name}</c> for a name that is free; the last command must give work to every silo.
/// </summary>
internal sealed record JobCase(string Name, params object[][] Commands)
{
    public static JobCase[] All(Scratch inputs) => [.. Plugins.Create<IJobCases>().SelectMany(cases => cases.Create(inputs))];

    /// <summary>Every result and a hash of every file, and the last command's <c>run</c>.</summary>
    public async Task<(string Answer, JsonElement Run)> RunAsync(Func<object[], Task<Outcome>> dmine, Action beforeLast = null)
    {
        using var outputs = new Scratch();
        string name = Dmine.NewName(), answer = "";
        Outcome outcome = null;
        foreach (object[] command in Commands)
        {
            if (command == Commands[^1])
            {
                beforeLast?.Invoke();
            }

            outcome = await dmine([.. Dmine.Words(command).Select(word => word.Replace("{out}", outputs.Folder).Replace("{name}", name)),
                "--format", "json"]);
            Assert.True(outcome.Status == 0, $"{Name}: {outcome.Error}");
            answer += $"{outcome.Result.GetRawText()} {string.Join(' ', outcome.Warnings)} ".Replace(name, "{name}")
                .Replace(outputs.Folder, "{out}");
        }

        foreach (string file in Directory.GetFiles(outputs.Folder).Order(StringComparer.Ordinal))
        {
            answer += $"{Path.GetFileName(file)} {XxHash3.HashToUInt64(Comparable(file))} ";
        }

        return ($"{Name}: {answer}", outcome.Json.GetProperty("run"));
    }

    public Task<(string Answer, JsonElement Run)> RunAsync(MiningClient client, Action beforeLast = null) =>
        RunAsync(arguments => Dmine.RunOnAsync(client, arguments), beforeLast);

    /// <summary>A report's command names the inputs, which each process keeps in a folder of its own.</summary>
    private static byte[] Comparable(string file) => Path.GetExtension(file) != ".html" ? File.ReadAllBytes(file)
        : Encoding.UTF8.GetBytes(Regex.Replace(File.ReadAllText(file), "<code>.*</code>", ""));
}

/// <summary>The cases, and their answers on an embedded silo.</summary>
internal static class Reference
{
    private static readonly Lazy<JobCase[]> LazyCases = new(() =>
    {
        var inputs = new Scratch();
        AppDomain.CurrentDomain.ProcessExit += (_, _) => inputs.Dispose();
        // To try some cases alone.
        string only = Environment.GetEnvironmentVariable("DMINE_TEST_CASES") ?? "";
        return [.. JobCase.All(inputs).Where(job => job.Name.StartsWith(only, StringComparison.Ordinal))];
    });

    private static readonly Lazy<Task<string[]>> LazyAnswers = new(async () =>
    {
        List<string> answers = [];
        foreach (JobCase job in Cases)
        {
            answers.Add((await job.RunAsync(await Dmine.ClientAsync())).Answer);
        }

        return [.. answers];
    });

    public static JobCase[] Cases => LazyCases.Value;

    public static Task<string[]> AnswersAsync() => LazyAnswers.Value;

    public static async Task<(JobCase Job, string Answer)[]> AllAsync() => [.. Cases.Zip(await AnswersAsync())];
}
