using System.Diagnostics;
using System.Text;

namespace DistributedMining.Tests.Support;

/// <summary>A real process, which ends with the test at the latest.</summary>
internal sealed class ChildProcess : IDisposable
{
    private readonly Process process;
    private readonly StringBuilder output = new(), error = new();

    public ChildProcess(string program, object[] arguments, IReadOnlyDictionary<string, string> variables = null, string folder = null)
    {
        var start = new ProcessStartInfo(program, Dmine.Words(arguments))
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = folder ?? Path.GetTempPath(),
        };
        // Nothing of the developer's own set-up may lead a test to a real store or cluster.
        start.Environment.Keys.Where(name => name.Split('_')[0] is "DMINE" or "AWS" or "OTEL").ToList()
            .ForEach(name => start.Environment.Remove(name));
        start.Environment["AWS_EC2_METADATA_DISABLED"] = "true";
        variables?.ToList().ForEach(variable => start.Environment[variable.Key] = variable.Value);
        process = Process.Start(start);
        process.OutputDataReceived += (_, line) => Append(output, line.Data);
        process.ErrorDataReceived += (_, line) => Append(error, line.Data);
        process.BeginOutputReadLine();
        process.BeginErrorReadLine();
    }

    public Stream Input => process.StandardInput.BaseStream;

    public string Out => Read(output);

    public string Error => Read(error);

    public int Id => process.Id;

    public bool HasExited => process.HasExited;

    /// <summary>
    /// One of the product's programs, in its own project's output: the copy beside the tests lacks some of its libraries.
    /// </summary>
    public static string Product(string name) => Path.Combine(
        ReferenceData.RepositoryRoot,
        name == "dmine" ? "Client" : "Silo",
        Path.GetRelativePath(Path.Combine(ReferenceData.RepositoryRoot, "tests", "DistributedMining.Tests"), AppContext.BaseDirectory),
        name + (OperatingSystem.IsWindows() ? ".exe" : ""));

    public static string Find(string program) => Environment.GetEnvironmentVariable("PATH").Split(Path.PathSeparator)
        .Select(folder => Path.Combine(folder, program)).FirstOrDefault(File.Exists);

    public static async Task<Outcome> RunAsync(
        string program, object[] arguments, IReadOnlyDictionary<string, string> variables = null, string folder = null)
    {
        using var child = new ChildProcess(program, arguments, variables, folder);
        child.Input.Close();
        return await child.EndedAsync();
    }

    public static Task<Outcome> DmineAsync(params object[] arguments) => RunAsync(Product("dmine"), arguments);

    public async Task<Outcome> EndedAsync()
    {
        await process.WaitForExitAsync().WaitAsync(TimeSpan.FromMinutes(5));
        return new Outcome(process.ExitCode, Out, Error);
    }

    public async Task PrintedAsync(string text)
    {
        await Eventually.HoldsAsync(() => (Out + Error).Contains(text) || HasExited);
        Assert.Contains(text, HasExited ? (await EndedAsync()).ToString() : Out + Error);
    }

    public async Task SignalAsync(string signal) => Assert.Equal(0, (await RunAsync("sh", ["-c", $"kill -{signal} {process.Id}"])).Status);

    /// <summary>As <c>kill -9</c>.</summary>
    public void Kill()
    {
        process.Kill();
        process.WaitForExit();
    }

    public void Dispose()
    {
        Kill();
        process.Dispose();
    }

    private static void Append(StringBuilder text, string line)
    {
        lock (text)
        {
            text.Append(line is null ? "" : line + "\n");
        }
    }

    private static string Read(StringBuilder text)
    {
        lock (text)
        {
            return text.ToString();
        }
    }
}

/// <summary>A test that needs programs on the PATH, each given as its alternatives between bars.</summary>
public sealed class NeedsFactAttribute : FactAttribute
{
    public NeedsFactAttribute(params string[] programs) =>
        Skip = programs.FirstOrDefault(names => names.Split('|').All(name => ChildProcess.Find(name) is null)) is { } missing
            ? $"Needs {missing} on the PATH. `.ci/run` installs it from conda-forge, with micromamba."
            : null;
}
