using System.Text;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Sampling;

public class PipeTests
{
    [Theory, InlineData("csv"), InlineData("jsonl")]
    public async Task A_pipe_gives_the_files_sample_without_being_copied_to_disk(string format)
    {
        // The last row, which is not drawn, widens a type.
        string text = (format == "csv" ? "id,note,size\r\n" : "") + string.Concat(Enumerable.Range(0, 150_000).Select(id => format == "csv"
            ? $"{id},\"line\n{id % 9}\",{(id == 149_999 ? "0.5" : id % 5)}\r\n"
            : $"{{\"id\": {id}, \"size\": {(id == 149_999 ? "0.5" : id % 5)}{(id == 149_999 ? ", \"late\": true" : "")}}}\n"));
        using var scratch = new Scratch();
        object[] flags = ["-n", 40, "--row-numbers", "--format", "json"];
        using var dmine = new ChildProcess(
            ChildProcess.Product("dmine"),
            ["sample", "-", "--store", scratch["store"], .. flags],
            new Dictionary<string, string> { ["TMPDIR"] = scratch["absent"], ["DOTNET_EnableDiagnostics"] = "0" });

        await dmine.Input.WriteAsync(Encoding.UTF8.GetBytes(text));
        dmine.Input.Close();

        Outcome fromFile = await Dmine.RunAsync(["sample", scratch.Write("rows." + format, text), .. flags]);
        Assert.Equal(fromFile.Result.GetRawText(), (await dmine.EndedAsync()).Result.GetRawText());
        Assert.Contains("""{"name":"size","type":"double","exact_type":"double"}""", fromFile.Out);
    }
}
