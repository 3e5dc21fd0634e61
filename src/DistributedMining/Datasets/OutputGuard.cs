using DistributedMining.Formats;
using DistributedMining.Formats.Writing;
using DistributedMining.Storage.Objects;

namespace DistributedMining;

/// <summary>Sees that no output replaces an input or another output, whichever is named first.</summary>
public sealed class OutputGuard
{
    private readonly List<string> inputs = [];
    private readonly Dictionary<string, string> outputs = [];

    /// <summary>Whether an output is <c>-</c>.</summary>
    public bool UsesStandardOutput => outputs.ContainsValue("-");

    /// <summary>Notes files or <c>s3://</c> paths that will be read. Throws a usage error if an output would replace one.</summary>
    public void AddInputs(IEnumerable<string> paths)
    {
        string[] added = [.. paths];
        inputs.AddRange(added);
        foreach ((string label, string output) in outputs)
        {
            RequireApart(label, output, added);
        }
    }

    /// <summary>Notes a file or part pattern that will be written. Errors call it <paramref name="label"/>, which counts once.</summary>
    public void AddOutput(string label, string path)
    {
        if (outputs.ContainsKey(label))
        {
            return;
        }

        if (outputs.FirstOrDefault(other => Resolve(other.Value) == Resolve(path)).Key is { } earlier)
        {
            throw MiningException.Usage($"{earlier} and {label} both name '{path}'. Give each a file of its own.");
        }

        outputs[label] = path;
        RequireApart(label, path, inputs);
    }

    private static string Resolve(string path) => path == "-" || ObjectPath.IsOne(path) ? path : TableFile.Resolve(path);

    private static void RequireApart(string label, string output, IEnumerable<string> inputs)
    {
        string resolved = Resolve(output);
        var parts = new PartPattern(resolved);
        bool inParts = output.Contains(TableFile.PartNumber, StringComparison.Ordinal), onS3 = ObjectPath.IsOne(output);
        StringComparison comparison = onS3 || OperatingSystem.IsLinux() ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase;
        bool IsReplaced(string input) => inParts ? parts.NumberOf(input, comparison) is not null : input.Equals(resolved, comparison);

        string? clash = null;
        if (onS3)
        {
            // There an input may be a prefix or a pattern itself.
            clash = inputs.Where(ObjectPath.IsOne)
                .FirstOrDefault(input => IsReplaced(input) || SourceFiles.GlobPattern(input.TrimEnd('/')).IsMatch(parts.NameOf(0)));
        }
        else if (inParts || File.Exists(output))
        {
            clash = inputs.FirstOrDefault(input => IsReplaced(Resolve(input)));
        }

        if (clash is not null)
        {
            throw MiningException.Usage($"{label} would replace the input '{clash}'. Write somewhere else.");
        }
    }
}
