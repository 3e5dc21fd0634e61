namespace DistributedMining.Core;

/// <summary>
/// Counts the texts that expressions make against the task that runs on this thread. Expressions are evaluated deep inside many
/// operators, so the task is ambient and is not passed down. Without one, nothing is counted.
/// </summary>
internal sealed class ExpressionMemory : IDisposable
{
    [ThreadStatic]
    private static ExpressionMemory? current;

    private readonly ExpressionMemory? outer = current;
    private readonly MemoryReservation buffers, temporary;

    /// <summary>Counts against a workspace until it is disposed, on this thread.</summary>
    public ExpressionMemory(IWorkspace workspace) => (buffers, temporary, current) = (new(workspace), new(workspace), this);

    /// <summary>Says how much one evaluator holds now. A task uses its evaluators in turn, so the largest counts.</summary>
    public static void Hold(long bytes) => current?.buffers.GrowTo(bytes);

    /// <summary>Says how much the work on one value takes for a moment.</summary>
    public static void UseBriefly(long bytes) => current?.temporary.GrowTo(bytes);

    public void Dispose() => current = outer;
}
