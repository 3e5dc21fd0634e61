using DistributedMining.Storage;

namespace DistributedMining.Engine.Tasks;

/// <summary>The job that a task belongs to, and the folder of the store that receives the job's output.</summary>
internal sealed record JobScope(string Id, string OutputFolder)
{
    public string ScratchFolder => $"{StoreLayout.Scratch}{Id}/";
}
