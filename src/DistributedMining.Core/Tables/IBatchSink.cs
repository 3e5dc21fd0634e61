namespace DistributedMining.Core.Tables;

/// <summary>Receives a table from a reader, in the source's order, one call at a time.</summary>
internal interface IBatchSink
{
    /// <summary>Starts the table. A reader that has to widen a type calls it again, which discards every row added so far.</summary>
    void Begin(Schema schema);

    /// <summary>The sink may keep the batch, so the reader must not reuse its memory.</summary>
    void Add(Batch batch);
}
