using System.Diagnostics;
using System.Runtime.Intrinsics.X86;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.OneAnswer;

public class OneAnswerTests
{
    [Theory, InlineData(1, 1), InlineData(1, 2), InlineData(3, 1), InlineData(3, 2)]
    public async Task Every_job_gives_one_answer_on_any_silos_and_threads(int silos, int threads)
    {
        await using TestCluster cluster = await TestCluster.StartAsync(silos, new EngineOptions { Threads = threads });

        foreach ((JobCase job, string expected) in await Reference.AllAsync())
        {
            (string answer, var run) = await job.RunAsync(cluster.Client);

            Assert.Equal(expected, answer);
            Assert.Equal((job.Name, silos), (job.Name, run.GetProperty("silos").GetInt32()));
        }
    }

    [Theory, InlineData("DOTNET_EnableAVX512", 256), InlineData("DOTNET_EnableAVX2", 128)]
    public async Task Every_job_gives_one_answer_at_any_vector_width(string disabled, int bits)
    {
        var start = new ProcessStartInfo(
            "dotnet", ["exec", typeof(Program).Assembly.Location])
        { RedirectStandardOutput = true, RedirectStandardError = true };
        start.Environment[disabled] = "0";
        using Process process = Process.Start(start);
        Task<string> error = process.StandardError.ReadToEndAsync();
        string[] printed = (await process.StandardOutput.ReadToEndAsync()).Split('\0');

        Assert.Equal("", await error);
        Assert.Equal($"{(X86Base.IsSupported ? Math.Min(bits, Program.VectorBits) : Program.VectorBits)}", printed[0]);
        Assert.All((await Reference.AnswersAsync()).Index(), answer => Assert.Equal(answer.Item, printed[answer.Index + 1]));
    }
}
