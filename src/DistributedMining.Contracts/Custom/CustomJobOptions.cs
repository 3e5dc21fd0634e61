using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>A job of the user's own, as bytes that only a silo which has registered its type decodes.</summary>
/// <param name="Type">The type's full name.</param>
/// <param name="Build">The id of the module that holds it. Two builds could lay out a summary differently.</param>
/// <param name="Bytes">The job.</param>
[Stored("EncodedJob")]
internal sealed record EncodedJob([Stored("Type")] string Type, [Stored("Build")] string Build, [Stored("Bytes")] byte[] Bytes);

[Stored("CustomJobOptions")]
internal sealed record CustomJobOptions([Stored("Job")] EncodedJob Job) : JobOptions<CustomJobResult>
{
    internal override string Kind => Job.Type[(Job.Type.LastIndexOfAny(['.', '+']) + 1)..].ToLowerInvariant();
}

[Stored("CustomJobResult")]
internal sealed record CustomJobResult([Stored("Result")] byte[] Result, [Stored("Rounds")] int Rounds) : JobResult;
