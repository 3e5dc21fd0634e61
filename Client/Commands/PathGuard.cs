using System.Text.RegularExpressions;
using DistributedMining.Formats;
using DistributedMining.Storage.Objects;

namespace DistributedMining.Client.Commands;

/// <summary>Sees that no output replaces an input or another output, whichever is named first.</summary>
internal sealed class PathGuard
{
    private readonly List<string> inputs = [];
    private readonly Dictionary<string, string> outputs = [];

    public bool UsesStandardOutput => outputs.ContainsValue("-");

    public void AddInputs(IEnumerable<string> paths)
    {
        string[] added = [.. paths];
        inputs.AddRange(added);
        foreach ((string flag, string output) in outputs)
        {
            RequireApart(flag, output, added);
        }
    }

    public void AddOutput(string flag, string path)
    {
        if (outputs.ContainsKey(flag))
        {
            return;
        }

        if (outputs.FirstOrDefault(other => Resolve(other.Value) == Resolve(path)).Key is { } earlier)
        {
            throw MiningException.Usage($"{earlier} and {flag} both name '{path}'. Give each a file of its own.");
        }

        RequireApart(flag, outputs[flag] = path, inputs);
    }

    private static string Resolve(string path) => path == "-" || ObjectPath.IsOne(path) ? path : TableFile.Resolve(path);

    private static void RequireApart(string flag, string output, IEnumerable<string> inputs)
    {
        string resolved = Resolve(output);
        // Parts replace every file of their pattern, and on S3 an input may be a prefix or a pattern itself.
        string pattern = $"^{string.Join("[0-9]+", resolved.Split(TableFile.PartNumber).Select(Regex.Escape))}$";
        bool inParts = output.Contains(TableFile.PartNumber, StringComparison.Ordinal);
        RegexOptions comparison = OperatingSystem.IsLinux() ? RegexOptions.None : RegexOptions.IgnoreCase;
        string? clash = ObjectPath.IsOne(output)
            ? inputs.Where(ObjectPath.IsOne).FirstOrDefault(input => Regex.IsMatch(input, pattern)
                || SourceFiles.GlobPattern(input.TrimEnd('/'))
                .IsMatch(output.Replace(TableFile.PartNumber, "00000", StringComparison.Ordinal)))
            : inParts || File.Exists(output) ? inputs.FirstOrDefault(input => Regex.IsMatch(Resolve(input), pattern, comparison)) : null;
        if (clash is not null)
        {
            throw MiningException.Usage($"{flag} would replace the input '{clash}'. Write somewhere else.");
        }
    }
}
