graph [
  multigraph 1
  node [ id 0 label "London" ]
  node [ id 1 label "Paris" ]
  node [ id 2 label "New York" ]
  node [ id 3 label "Zürich" ]
  edge [ source 0 target 1 speed "100M" ]
  edge [ source 0 target 2 speed "100G" ]
  edge [ source 1 target 2 speed "100G" ]
  edge [ source 1 target 3 ]
  edge [ source 1 target 3 ]
]
