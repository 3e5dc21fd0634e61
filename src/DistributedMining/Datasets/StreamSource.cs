using DistributedMining.Formats;

namespace DistributedMining;

/// <summary>The bytes of one file of any format, which can be read only once and only forwards, as those of an upload.</summary>
/// <param name="Name">What messages call it. Its ending hints at the format.</param>
/// <param name="Open">Called when the reading begins, so that a refusal comes first. The stream is closed afterwards.</param>
public sealed record StreamSource(string Name, Func<Stream> Open)
{
    internal SourceFile ToFile() => new(Name, null, Open) { IsPipe = true };
}
